// A program that removes the containers of a Bakebox that was killed. Started by `watchOwner`.
import type { Endpoint } from './endpoint.js';
import { pingEngine } from './engine.js';
import { removeOwned } from './owner.js';
import { reap } from './reap.js';

const [endpoint = '', owner = '', ...pending] = process.argv.slice(2);
const engine = await pingEngine(JSON.parse(endpoint) as Endpoint);
await reap(pending, () => removeOwned(engine, owner));
