import type { LocalSources } from '../tools/source-trees/source-trees.js';
import type { Workspace, WorkspaceOptions } from '../engine/workspace.js';
import type { Emit } from '../run/events.js';
import type { CallOptions } from './types.js';

/** What a call needs of its workspace. */
export type Needs = Pick<WorkspaceOptions, 'exclusive' | 'history' | 'runtimeCache' | 'after'>;

/**
 * Where a project's calls run. The library has one such host, and the commands, which also show the
 * events, another.
 */
export interface Host {
  readonly cwd: string;
  readonly env: WorkspaceOptions['env'];
  readonly after?: readonly string[];
  readonly sources?: LocalSources;
  open<T>(
    needs: Needs,
    work: (workspace: Workspace) => Promise<T>,
    call: { emit: Emit; signal: AbortSignal },
  ): Promise<T>;
}

/**
 * Runs one call. A listener that throws stops it in good order, since the engine expects no error
 * from `emit`.
 */
export async function perform<T>(
  host: Host,
  listeners: ReadonlySet<Emit>,
  call: CallOptions,
  needs: Needs,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const broken = new AbortController();
  const emit: Emit = (event) => {
    try {
      if (!broken.signal.aborted)
        for (const listener of [...listeners, call.onEvent]) listener?.(event);
    } catch (error) {
      broken.abort(error);
    }
  };
  const signal = call.signal ? AbortSignal.any([call.signal, broken.signal]) : broken.signal;
  const local = host.sources
    ? (await import('../tools/source-trees/source-trees.js')).localSourceFiles(
        host.sources,
        host.cwd,
      )
    : [];
  return host
    .open({ ...needs, after: [...(host.after ?? []), ...local] }, work, { emit, signal })
    .finally(() => broken.signal.throwIfAborted());
}
