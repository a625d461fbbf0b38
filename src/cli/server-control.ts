import { idleSeconds } from '../server/address.js';
import { serverStatus, startServer, stopServer } from '../server/client.js';
import { EXIT } from './command.js';
import type { Invocation } from './invocation.js';
import { chosenServer, type ServerChoice } from './server-choice.js';

type Action = 'kill-server' | 'status-only' | 'server-only';

export async function controlServer(
  action: Action,
  invocation: Invocation,
  choice: ServerChoice,
): Promise<void> {
  const { socket, idleSeconds } = chosenServer(invocation, choice);
  if (action === 'kill-server') {
    const stopped = await stopServer(socket);
    return invocation.out(`NOTE: ${stopped ? 'the server has stopped' : 'no server is running'}\n`);
  }
  if (action === 'server-only') await startServer(socket, invocation.env, idleSeconds);
  const pid = await serverStatus(socket);
  invocation.out(
    `NOTE: ${pid === undefined ? 'no server is running' : `the server is process ${pid}, at ${socket}`}\n`,
  );
  if (pid === undefined) invocation.setExitCode(EXIT.failure);
}

/**
 * Starts a server for the next command. BB_SERVER_TIMEOUT in the configuration is read too late to
 * affect this one.
 */
export async function applyConfiguredTimeout(
  timeout: string,
  invocation: Invocation,
  choice: ServerChoice,
): Promise<void> {
  const { socket, idleSeconds: chosen } = chosenServer(invocation, choice);
  const seconds = idleSeconds(timeout);
  if (chosen === undefined && seconds) await startServer(socket, invocation.env, seconds);
}
