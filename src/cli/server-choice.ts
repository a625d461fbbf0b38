import fs from 'node:fs';
import { BakeboxError } from '../common/diagnostic.js';
import { idleSeconds, socketPath } from '../server/address.js';
import type { Invocation } from './invocation.js';

/** What the command line says about the server. It outranks BBSERVER and BB_SERVER_TIMEOUT. */
export interface ServerChoice {
  readonly address?: string;
  readonly timeout?: string;
}

export interface ChosenServer {
  readonly socket: string;
  readonly idleSeconds: number | undefined;
  /** Whether to start it if it is not running. */
  readonly start: boolean;
}

export function chosenServer(invocation: Invocation, choice: ServerChoice): ChosenServer {
  const { env } = invocation;
  const address = choice.address ?? env['BBSERVER'];
  const seconds = idleSeconds(choice.timeout ?? env['BB_SERVER_TIMEOUT']);
  return {
    socket: socketPath(address, invocation),
    idleSeconds: seconds,
    start: Boolean(address || seconds),
  };
}

/**
 * Sends the command to the server, if the user asked for one or the project's is running. Returns
 * false if this process must run the command.
 */
export async function delegate(
  invocation: Invocation,
  command: string,
  argv: readonly string[],
  choice: ServerChoice,
): Promise<boolean> {
  const { cwd, env, project, runtimeCache } = invocation;
  if (runtimeCache) return false;
  let server: ChosenServer;
  try {
    server = chosenServer(invocation, choice);
  } catch (error) {
    if (error instanceof BakeboxError && error.diagnostic.code === 'no-project') return false; // The command says so in its own way.
    throw error;
  }
  if (!server.start && !fs.existsSync(server.socket)) return false;
  const { runOnServer } = await import('../server/client.js');
  const job = {
    command,
    argv,
    cwd,
    env,
    project,
    umask: process.umask(),
    terminal: invocation.terminal !== undefined,
  };
  const code = await runOnServer(server.socket, job, invocation, server);
  if (code !== undefined) invocation.setExitCode(code);
  return code !== undefined;
}
