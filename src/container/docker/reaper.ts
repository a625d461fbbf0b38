// A program that removes the containers of a Bakebox that was killed. Started by `watchOwner`.
import { setTimeout } from 'node:timers/promises';
import type { Endpoint } from './endpoint.js';
import { pingEngine } from './engine.js';
import { removeOwned } from './owner.js';

const [endpoint = '', owner = ''] = process.argv.slice(2);
const engine = await pingEngine(JSON.parse(endpoint) as Endpoint);
await removeOwned(engine, owner);
// The engine may still have been creating one.
await setTimeout(2000);
await removeOwned(engine, owner);
