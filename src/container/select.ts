import { BakeboxError } from '../common/diagnostic.js';
import { connectEngine, type Engine } from './docker/engine.js';
import { DockerExecutor } from './docker/executor.js';
import type { Executor, ExecutorKind } from './executor.js';
import type { ExecutorOptions } from './options.js';

export type ExecutorChoice = ExecutorKind | 'auto';

async function openSandbox(options: ExecutorOptions, reason?: string): Promise<Executor> {
  const { SandboxExecutor } = await import('./sandbox/executor.js');
  const executor = new SandboxExecutor(options);
  const message = `${reason ? `${reason}; using` : 'using'} the sandbox with this machine's own toolchain, which is not pinned`;
  options.emit({ type: 'message', level: 'note', diagnostic: { code: 'toolchain-not-pinned', message } });
  return executor;
}

/** With `auto`, Docker if an engine answers and otherwise the sandbox. */
export async function openExecutor(options: ExecutorOptions & { readonly choice: ExecutorChoice }): Promise<Executor> {
  if (options.choice === 'sandbox') return openSandbox(options);
  let engine: Engine;
  try {
    engine = await connectEngine(options.env);
  } catch (error) {
    if (options.choice === 'docker' || !(error instanceof BakeboxError) || error.diagnostic.code !== 'no-engine') throw error;
    return openSandbox(options, error.message);
  }
  return DockerExecutor.open(engine, options);
}
