// A program that removes the jobs and the secret of a client that was killed. Started by
// `watchOwner`.
import { setTimeout } from 'node:timers/promises';
import type { Endpoint } from '../container/docker/endpoint.js';
import { pingEngine } from '../container/docker/engine.js';
import { removeBuild } from './sweep.js';

const [endpoint = '', owner = ''] = process.argv.slice(2);
const engine = await pingEngine(JSON.parse(endpoint) as Endpoint);
// The second time is for a job that the manager was still creating.
await Promise.allSettled(
  [0, 2000].map((delay) => setTimeout(delay).then(() => removeBuild(engine, owner))),
);
