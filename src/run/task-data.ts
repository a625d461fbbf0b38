import { sha256 } from '../common/hash.js';
import type { Task } from '../plan/task.js';

/**
 * The rows of BB_TASKDEPDATA: the task and all that it depends on within its configuration. See
 * bakebox/host.py.
 */
export function taskDependencyData(task: Task): unknown[] {
  const { multiconfig } = task.node.recipe;
  const near = (tasks: readonly Task[]): Task[] =>
    tasks.filter((other) => other.node.recipe.multiconfig === multiconfig);
  const closure = new Set([task]);
  for (const each of closure)
    for (const dependency of near(each.dependencies)) closure.add(dependency);
  return [...closure].map(
    ({
      node: { id, recipe, task: name },
      dependencies,
      signature,
      correction,
      recipe: { details },
    }) => [
      id,
      recipe.pn,
      name,
      recipe.id.replace(/^mc:[^:]*:/, ''),
      near(dependencies).map((dependency) => dependency.node.id),
      [...new Set([recipe.pn, ...recipe.provides])],
      // Classes compare this hash to tell whether a dependency's files must be staged again.
      correction ? sha256(signature.taskHash + correction) : signature.taskHash,
      signature.unihash,
      details.hashFilename,
      signature.hashed.map((dependency) => dependency.node.id),
    ],
  );
}
