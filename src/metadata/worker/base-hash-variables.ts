import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import { tasksOf } from '../../datastore/tasks.js';
import { attempt } from './attempt.js';
import type { Signer } from './signer.js';

export const BASE_HASH = 'BB_BASEHASH';

/**
 * The recipe as old releases list it, with a variable for each task's base hash. A task that cannot
 * be signed has none, so that the listing still helps to find out why.
 */
export function withBaseHashes(recipe: Datastore, makeSigner: () => Signer): Datastore {
  const handler = recipe.text('BB_SIGNATURE_HANDLER') || 'noop';
  if (handler === 'noop' || releaseHas(recipe.family.release, 'baseHashesUnlisted')) return recipe;
  const signer = makeSigner();
  const listed = recipe.copy();
  for (const task of tasksOf(recipe)) {
    const hash = attempt(() => signer.hashes(task).baseHash);
    if (hash) listed.set(`${BASE_HASH}:task-${task}`, hash);
  }
  return listed;
}
