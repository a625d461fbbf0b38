// A program that removes the jobs and the secret of a client that was killed. Started by
// `watchOwner`.
import type { Endpoint } from '../container/docker/endpoint.js';
import { pingEngine } from '../container/docker/engine.js';
import { reap } from '../container/docker/reap.js';
import { removeBuild } from './sweep.js';

const [endpoint = '', owner = '', ...pending] = process.argv.slice(2);
const engine = await pingEngine(JSON.parse(endpoint) as Endpoint);
await reap(pending, () => removeBuild(engine, owner));
