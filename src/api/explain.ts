import type { Answer } from '../explain/answer.js';
import type { Difference, Dump } from '../explain/signature-text.js';
import type { DiffsigsRequest } from '../tools/signatures/diff.js';
import type { Host } from './host.js';

/** An answer as data, and the same in words. */
export interface Explained<Data> {
  readonly data: Data;
  text(): string;
}

/** Why `RECIPE` or `RECIPE:TASK` would run now, or ran last time. */
export async function explainTarget(host: Host, target: string): Promise<Explained<Answer>> {
  const [{ why }, { answerText }] = await Promise.all([
    import('../tools/why/why.js'),
    import('../explain/answer.js'),
  ]);
  return host.open({}, async (workspace) => {
    const data = await why(workspace, target);
    const root = workspace.aliases.reveal(workspace.project.root);
    return { data, text: () => answerText(data, root) };
  });
}

/** Compares two signatures, or lists the inputs of one. It opens the project only if it must. */
export async function compareSignatures(
  host: Host,
  request: Pick<DiffsigsRequest, 'words' | 'task' | 'warn'>,
): Promise<Explained<Dump | Difference>> {
  const [{ diffsigs }, { differenceText, dumpText }] = await Promise.all([
    import('../tools/signatures/diff.js'),
    import('../explain/signature-text.js'),
  ]);
  const { cwd, env } = host.location;
  const data = await diffsigs({ ...request, cwd, env, inWorkspace: (work) => host.open({}, work) });
  return { data, text: () => ('causes' in data ? differenceText(data, cwd) : dumpText(data, cwd)) };
}
