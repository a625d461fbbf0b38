import type { Diagnostic } from '../common/diagnostic.js';
import type { Metadata } from '../metadata/metadata.js';
import type { Task } from './task.js';

export interface Sources {
  /** The fetch tasks of the recipes that have remote sources. */
  readonly fetches: Task[];
  readonly unpinnable: Diagnostic[];
}

/**
 * Looks up every floating revision that these tasks' recipes have, even one that no signature uses.
 */
export async function lookUpRevisions(
  tasks: readonly Task[],
  metadata: Pick<Metadata, 'callPythonForEach'>,
): Promise<Sources> {
  const all = tasks.filter((task) => task.name === 'do_fetch' && !task.noexec);
  const sources = all.map((task) => task.recipe.source);
  const found = await metadata.callPythonForEach<string[] | null>('sources.resolve', sources);
  return {
    fetches: all.filter((_, index) => found[index]),
    unpinnable: all.flatMap((task, index) =>
      (found[index] ?? []).map((url) => ({
        code: 'not-pinnable',
        message: `${url} follows upstream in a way that bakebox.lock cannot pin`,
        position: { file: task.node.recipe.file },
        remedy:
          'Give an exact revision, tag, date or version; or "${AUTOREV}" where the fetcher has revisions.',
      })),
    ),
  };
}
