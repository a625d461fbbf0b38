// Holds a task still while the trial edits a file. The task opens a FIFO, makes a file to say that
// it has arrived, and reads until the trial closes the other end.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/**
 * Calls `action` when a task reaches the gate `RECIPE.TASK.before` or `RECIPE.TASK.after`. Call the
 * function that this gives once the build has ended. It says whether the gate was reached.
 */
export function setGate(rig, name, action) {
  const fifo = rig.path(`gates/${name}`);
  const sign = `${fifo}.reached`;
  execFileSync('mkfifo', [fifo]);
  const writer = fs.openSync(fifo, 'r+');
  let isReached = false;
  const watcher = fs.watch(path.dirname(fifo), () => {
    if (isReached || !fs.existsSync(sign)) return;
    isReached = true;
    action();
    remove();
  });
  function remove() {
    watcher.close();
    for (const file of [fifo, sign]) fs.rmSync(file, { force: true });
    fs.closeSync(writer);
  }
  return () => {
    if (!isReached) remove();
    return isReached;
  };
}
