import { randomUUID } from 'node:crypto';
import { sha256 } from '../common/hash.js';
import type { Task } from '../plan/task.js';
import type { OutputLabel } from '../store/output-record.js';
import type { OutputStore } from '../store/outputs.js';

/** Puts a task's declared outputs in the cache, and gives their digest. */
export async function saveOutputs(
  store: OutputStore,
  task: Task,
  times: Pick<OutputLabel, 'durationMs' | 'earlierMs'>,
): Promise<string> {
  const label = { recipe: task.node.recipe.pn, task: task.name, ...times };
  // Later tasks need the digest of an unsound result too. It is saved under a random key, so that
  // no build finds it by its signature.
  const key = task.unsound ? sha256(randomUUID()) : task.cacheKey;
  const record = await store.save(key, task.details.outputs, label);
  if (task.contentKey && !task.unsound) store.alias(task.contentKey, record);
  return record.digest;
}
