import { OutputStore } from '../store/outputs.js';
import type { Workspace } from './workspace.js';

/** The cache that a workspace's tasks are saved to and restored from. */
export function openOutputs({ cacheDirectory, emit }: Workspace): Promise<OutputStore> {
  return OutputStore.open(cacheDirectory, (diagnostic) => emit({ type: 'message', level: 'warning', diagnostic }));
}
