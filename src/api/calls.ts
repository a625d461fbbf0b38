import type { Workspace } from '../engine/workspace.js';
import type { Emit, Host, Needs } from './host.js';
import type { CallOptions } from './types.js';

/**
 * Runs one call. A listener that throws stops the call cleanly, since the engine expects no error
 * from `emit`.
 */
export async function runCall<T>(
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
  return host.open({ ...needs, emit, signal }, work).finally(() => broken.signal.throwIfAborted());
}
