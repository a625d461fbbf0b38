// A stand-in for the CLI, for tests that need a process of its own: driver.js EXECUTOR DIR JOB
import { createRequire } from 'node:module';
import path from 'node:path';
import { LockFile } from '../../dist/container/lock-file.js';
import { openExecutor } from '../../dist/container/select.js';

const [choice, dir, job] = process.argv.slice(2);
try {
  const lock = await LockFile.open(path.join(dir, 'bakebox.lock'));
  const executor = await openExecutor({
    choice,
    env: process.env,
    cacheDir: path.join(dir, '.cache'),
    lock,
    emit: () => {},
  });
  const image = await executor.resolveImage('default');
  if (job === 'resolve') {
    await executor.close();
    console.log(JSON.stringify(Object.keys(createRequire(import.meta.url).cache)));
  } else {
    // Holds DIR/fifo open, and never reads its stdin.
    const mounts = [{ kind: 'bind', source: dir, target: '/in', writable: true }];
    const command = ['sh', '-c', 'exec 3<>/in/fifo; echo held; exec sleep 1000'];
    (await executor.start({ image, mounts, network: false, command })).stdout.pipe(process.stdout);
  }
} catch (error) {
  console.log(JSON.stringify(error.diagnostic ?? error.stack));
}
