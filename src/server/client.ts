import { spawn } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { errorCode, fail } from '../common/diagnostic.js';
import { PACKAGE_ROOT, type Environment } from '../common/paths.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import type { Terminal } from '../ui/live/status.js';
import { socketExists } from './address.js';
import { PROTOCOL_VERSION as version, receive, send, type Job, type Request } from './protocol.js';

const ATTEMPTS = 3;

export interface Caller {
  out(text: string): void;
  err(text: string): void;
  readonly signal: AbortSignal;
  readonly terminal?: Terminal;
}

/** Undefined if no server is there, or only the socket of one that died. */
export async function connect(file: string): Promise<net.Socket | undefined> {
  if (!socketExists(file)) return undefined;
  return new Promise((resolve, reject) => {
    const socket = net.connect(file, () => resolve(socket));
    socket.once('error', (error) =>
      ['ECONNREFUSED', 'ENOENT'].includes(errorCode(error) ?? '')
        ? resolve(undefined)
        : reject(error),
    );
  });
}

/**
 * Sends a request, and reads replies until the server disconnects. The result has no `pid` if no
 * server accepted it.
 */
async function exchange(
  file: string,
  request: Request,
  caller?: Caller,
): Promise<{ pid?: number; code?: number }> {
  const socket = await connect(file);
  const outcome: { pid?: number; code?: number } = {};
  if (!socket) return outcome;
  receive(socket, (reply) => {
    if (reply.kind === 'accepted') outcome.pid = reply.pid;
    else if (reply.kind === 'exit') outcome.code = reply.code;
    else if (reply.kind === 'show') caller?.terminal?.show(reply.status);
    else if (reply.kind === 'out' || reply.kind === 'err') caller?.[reply.kind](reply.text);
  });
  const interrupt = (): void => send(socket, { version, kind: 'interrupt' });
  send(socket, request);
  if (caller?.signal.aborted) interrupt();
  caller?.signal.addEventListener('abort', interrupt);
  await new Promise((resolve) => socket.once('close', resolve));
  caller?.signal.removeEventListener('abort', interrupt);
  caller?.terminal?.show(undefined);
  return outcome;
}

/**
 * Returns once a server is listening, be it this one or another that was started at the same
 * moment.
 */
async function launch(
  file: string,
  env: Environment,
  idleSeconds: number | undefined,
): Promise<void> {
  fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  const timeout = idleSeconds === undefined ? [] : [`--idle-timeout=${idleSeconds}`];
  const child = spawn(
    process.execPath,
    [path.join(PACKAGE_ROOT, 'bin/run.js'), 'server', '--socket', file, ...timeout],
    {
      cwd: '/',
      env,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    },
  );
  let complaint = '';
  child.stderr.on('data', (data: Buffer) => (complaint += data.toString()));
  const ready = await new Promise((resolve, reject) => {
    child.stdout.once('data', () => resolve(true));
    child.once('close', () => resolve(false)).once('error', reject);
  });
  child.stdout.destroy();
  child.stderr.destroy();
  child.unref();
  if (ready) return;
  fail('server-start', 'the server did not start', {
    details: complaint.trimEnd().split('\n'),
    remedy: 'Unset BBSERVER and BB_SERVER_TIMEOUT to work without it.',
  });
}

/** The server's process id, if it is running. */
export async function serverStatus(
  file: string,
  idleSeconds?: number,
): Promise<number | undefined> {
  return (await exchange(file, { version, kind: 'status', idleSeconds })).pid;
}

export async function startServer(
  file: string,
  env: Environment,
  idleSeconds: number | undefined,
): Promise<void> {
  if ((await serverStatus(file, idleSeconds)) === undefined) await launch(file, env, idleSeconds);
}

/**
 * Cancels what the server is doing, and returns when its containers have gone. False if none was
 * running.
 */
export async function stopServer(file: string): Promise<boolean> {
  return (await exchange(file, { version, kind: 'stop' })).pid !== undefined;
}

/** Returns the job's exit code. Undefined if no server is running and `start` is false. */
export async function runOnServer(
  file: string,
  job: Job,
  caller: Caller,
  { start, idleSeconds }: { start: boolean; idleSeconds: number | undefined },
): Promise<number | undefined> {
  for (let attempt = 0; attempt <= ATTEMPTS; attempt += 1) {
    const { pid, code } = await exchange(
      file,
      { version, kind: 'run', job, fingerprint: engineFingerprint(), idleSeconds },
      caller,
    );
    if (code !== undefined) return code;
    // A job that was begun is not tried again, since nobody knows how far it got.
    if (pid !== undefined)
      fail('server-died', `the server (process ${pid}) ended before the command did`, {
        remedy: 'Run the command again.',
      });
    if (!start) return undefined;
    if (attempt < ATTEMPTS) await launch(file, job.env, idleSeconds);
  }
  return fail('server-start', `the server at ${file} does not take commands`, {
    remedy: 'Unset BBSERVER to work without it.',
  });
}
