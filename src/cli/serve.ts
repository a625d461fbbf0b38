import type { Config } from '@oclif/core';
import { diagnosticOf, fail } from '../common/diagnostic.js';
import { Server } from '../server/server.js';
import { formatMessage } from '../ui/plain.js';
import { EXIT, type BakeboxCommand } from './command.js';
import type { Invocation } from './invocation.js';
import { chosenServer, type ServerChoice } from './server-choice.js';

type Servable = new (argv: string[], config: Config) => BakeboxCommand;

/** Serves commands until the server is stopped or idle. */
export async function serve(
  config: Config,
  invocation: Invocation,
  choice: ServerChoice,
): Promise<void> {
  const { socket, idleSeconds } = chosenServer(invocation, choice);
  const server = new Server({
    socket,
    idleSeconds,
    run: async ({ command, argv, cwd, env, project, umask }, caller, runtimeCache) => {
      let code = 0;
      try {
        const found =
          (await config.findCommand(command)?.load()) ??
          fail('usage', `there is no command named ${command}`);
        // Jobs run one at a time, so each can use its client's directory and umask.
        process.chdir(cwd);
        process.umask(umask);
        await new (found as unknown as Servable)([...argv], config).runFor({
          ...caller,
          cwd,
          env,
          project,
          runtimeCache,
          setExitCode: (chosen) => void (code = chosen),
        });
      } catch (error) {
        caller.err(formatMessage('error', diagnosticOf(error)));
        code = EXIT.failure;
      }
      process.chdir('/');
      return code;
    },
  });
  if (!(await server.listen()))
    return invocation.out(`A server is already listening on ${socket}\n`);
  invocation.signal.addEventListener('abort', () => void server.stop());
  invocation.out(`Listening on ${socket}\n`);
  await server.ended;
}
