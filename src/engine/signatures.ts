import { signTasks, type BuildOptions } from './build.js';
import type { Workspace } from './workspace.js';

/** `bitbake -S`: has the signature handler act on `options`, and runs nothing. */
export async function dumpSignatures(workspace: Workspace, build: BuildOptions, options: readonly string[]): Promise<void> {
  const { signing } = await signTasks(workspace, { ...build, dryRun: true });
  await signing.dump(options);
}
