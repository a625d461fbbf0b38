// One step of store.mjs, in a process of its own so that the peak memory is that step's.
// Usage: node bench/store-step.mjs save|restore CACHE DIRECTORY
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { sha256 } from '../dist/common/hash.js';
import { OutputStore } from '../dist/store/outputs.js';

const [action, cache, directory] = process.argv.slice(2);
const key = sha256('bench');
// A build opens the store once for all its tasks, so that is not timed. Writing the record down is.
const store = await OutputStore.open(cache, console.warn);
const delay = monitorEventLoopDelay({ resolution: 1 });
delay.enable();
const start = performance.now();
if (action === 'save') await store.save(key, [directory], { recipe: 'bench', task: 'do_install' });
else await store.restore((await store.lookUp([key])).get(key), [directory]);
await store.close();
const seconds = (performance.now() - start) / 1000;
console.log(
  JSON.stringify({
    seconds,
    stall: delay.max / 1e6,
    mebibytes: process.resourceUsage().maxRSS / 1024,
  }),
);
