import { BakeboxError, fail } from '../common/diagnostic.js';
import type { Environment } from '../common/paths.js';
import { connectEngine, type Engine } from './docker/engine.js';
import { DockerExecutor } from './docker/executor.js';
import type { Executor, ExecutorKind } from './executor.js';
import type { ExecutorOptions } from './options.js';
import { executorSetting } from '../common/settings.js';

export type ExecutorChoice = ExecutorKind | 'auto';

const CHOICES: readonly ExecutorChoice[] = ['auto', 'docker', 'sandbox'];

/** The one that is named, or else BAKEBOX_EXECUTOR's. */
export function executorChoice(named: string | undefined, env: Environment): ExecutorChoice {
  const choice = executorSetting({ executor: named, env });
  return (
    CHOICES.find((known) => known === choice) ??
    fail('usage', `there is no executor named "${choice}"`, {
      remedy: `Choose one of ${CHOICES.join(', ')}.`,
    })
  );
}

async function openSandbox(options: ExecutorOptions, reason?: string): Promise<Executor> {
  const { SandboxExecutor } = await import('./sandbox/executor.js');
  const executor = new SandboxExecutor(options);
  const message = `${reason ? `${reason}; using` : 'using'} the sandbox with this machine's own toolchain, which is not pinned`;
  options.emit({
    type: 'message',
    level: 'note',
    diagnostic: { code: 'toolchain-not-pinned', message },
  });
  return executor;
}

/** With `auto`, Docker if an engine answers and otherwise the sandbox. */
export async function openExecutor(
  options: ExecutorOptions & { readonly choice: ExecutorChoice },
): Promise<Executor> {
  if (options.choice === 'sandbox') return openSandbox(options);
  let engine: Engine;
  try {
    engine = await connectEngine(options.env);
  } catch (error) {
    if (
      options.choice === 'docker' ||
      !(error instanceof BakeboxError) ||
      error.diagnostic.code !== 'no-engine'
    )
      throw error;
    return openSandbox(options, error.message);
  }
  return DockerExecutor.open(engine, options);
}
