import { build } from '../../engine/build.js';
import type { BuildOptions } from '../../engine/build-options.js';
import { signTasks } from '../../engine/signing.js';
import type { Workspace } from '../../engine/workspace.js';

/**
 * `bitbake -S`: writes each task's signature data, has the handler act on `options`, and runs
 * nothing.
 */
export async function dumpSignatures(
  workspace: Workspace,
  request: BuildOptions,
  options: readonly string[],
): Promise<void> {
  const rehearsal = { ...request, dryRun: true };
  const { signing } = options.includes('printdiff')
    ? (await build(workspace, rehearsal)).set
    : await signTasks(workspace, rehearsal);
  await signing.dump(options);
}
