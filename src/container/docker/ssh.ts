import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { Environment } from '../../common/paths.js';
import { shellQuote } from '../../common/text.js';

const OPTIONS = [
  'BatchMode=yes',
  'ConnectTimeout=30',
  'ServerAliveInterval=30',
  'ClearAllForwardings=yes',
];

function sshArguments({ username, hostname, port, pathname }: URL): string[] {
  const socket =
    pathname.length > 1 ? ['--host', shellQuote(`unix://${decodeURIComponent(pathname)}`)] : [];
  return [
    '-T',
    ...OPTIONS.flatMap((option) => ['-o', option]),
    ...(username ? ['-l', decodeURIComponent(username)] : []),
    ...(port ? ['-p', port] : []),
    '--',
    hostname.replace(/^\[|\]$/gu, ''),
    'docker',
    ...socket,
    'system',
    'dial-stdio',
  ];
}

/**
 * A connection to an engine through the `ssh` program, so that the user's keys, known hosts and
 * configuration all apply, as they do for Docker's client. It has as much of a socket's interface
 * as Node's HTTP agent uses.
 */
export class SshConnection extends Duplex {
  readonly #child: ChildProcessWithoutNullStreams;

  constructor(address: URL, env: Environment) {
    super({ allowHalfOpen: false });
    // In a session of its own, it outlasts Ctrl-C, after which containers are still to be removed.
    const child = (this.#child = spawn('ssh', sshArguments(address), {
      env,
      detached: true,
      cwd: '/',
    }));
    let said = '';
    child.stderr.on('data', (chunk: Buffer) => (said += chunk.toString()));
    child.stdin.on('error', () => undefined);
    child.stdout.on('data', (chunk: Buffer) => this.push(chunk) || child.stdout.pause());
    child.on('error', (error) => this.destroy(new Error(`cannot run ssh: ${error.message}`)));
    child.on('close', (code) => {
      if (code === 0) this.push(null);
      else this.destroy(new Error(said.trim().split('\n').at(-1) || 'ssh was ended'));
    });
  }

  override _read(): void {
    this.#child.stdout.resume();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    this.#child.stdin.write(chunk, () => done());
  }

  override _final(done: () => void): void {
    this.#child.stdin.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#child.kill();
    done(error);
  }

  ref(): void {
    for (const handle of this.#handles()) handle.ref();
  }

  /** An idle connection must not keep Bakebox from ending. */
  unref(): void {
    for (const handle of this.#handles()) handle.unref();
  }

  setKeepAlive(): this {
    return this;
  }

  setTimeout(): this {
    return this;
  }

  #handles(): Pick<Socket, 'ref' | 'unref'>[] {
    const { stdin, stdout, stderr } = this.#child;
    return [this.#child, stdin, stdout, stderr] as unknown as Socket[];
  }
}
