import { PassThrough, type Duplex } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import type Docker from 'dockerode';
import type { Container, ContainerExit } from '../executor.js';
import { engineError, engineMessage, statusOf } from './errors.js';
import { OWNER_LABEL, whileCreating } from './owner.js';

const HEADER_BYTES = 8;
const STDERR = 2;
const KILLED: ContainerExit = { code: 137, outOfMemory: false };
const REMOVAL_ATTEMPTS = 50;

/** dockerode's own attach sends its options as a body, which the engine can pass on to stdin. */
function attach(docker: Docker, id: string): Promise<Duplex> {
  const request = {
    method: 'POST',
    path: `/containers/${id}/attach?`,
    options: { stream: true, stdin: true, stdout: true, stderr: true },
    file: Buffer.alloc(0),
    hijack: true,
    isStream: true,
    statusCodes: { 404: 'no such container', 500: 'server error' },
  };
  return new Promise((resolve, reject) => {
    docker.modem.dial(request, (error, socket) =>
      error ? reject(error) : resolve(socket as Duplex),
    );
  });
}

/**
 * Splits the attach stream into its two outputs. Neither waits for a reader, so an unread one
 * cannot stall the other.
 */
function demultiplex(socket: Duplex, stdout: PassThrough, stderr: PassThrough): void {
  let header = Buffer.alloc(0);
  let remaining = 0;
  let output = stdout;
  socket.on('data', (chunk: Buffer) => {
    for (let offset = 0; offset < chunk.length;) {
      const piece = chunk.subarray(offset, offset + (remaining || HEADER_BYTES - header.length));
      offset += piece.length;
      if (remaining > 0) {
        remaining -= piece.length;
        output.write(piece);
        continue;
      }
      header = Buffer.concat([header, piece]);
      if (header.length < HEADER_BYTES) continue;
      output = header[0] === STDERR ? stderr : stdout;
      remaining = header.readUInt32BE(4);
      header = Buffer.alloc(0);
    }
  });
}

/** The exit code that a shell would give for a program that the runtime could not start. */
function launchFailureCode(reason: string): number | undefined {
  if (
    /executable file .*not found|exec: .*no such file or directory|command that was not found/iu.test(
      reason,
    )
  )
    return 127;
  return /exec: .*(permission denied|is a directory)/iu.test(reason) ? 126 : undefined;
}

export class DockerContainer implements Container {
  readonly stdin = new PassThrough();
  readonly stdout = new PassThrough();
  readonly stderr = new PassThrough();
  exited: Promise<ContainerExit> = Promise.resolve(KILLED);
  #socket: Duplex | undefined;
  #removal: Promise<void> | undefined;

  private constructor(
    private readonly docker: Docker,
    private readonly handle: Docker.Container,
    private readonly volumes: string[],
    private readonly isPodman: boolean,
  ) {}

  /** `volumes` are the named volumes that exist for this container alone. */
  static async start(
    docker: Docker,
    options: Docker.ContainerCreateOptions,
    volumes: string[],
    isPodman: boolean,
  ): Promise<DockerContainer> {
    let container: DockerContainer | undefined;
    try {
      // Without `_query`, docker-modem repeats the whole body in the URL.
      const { name, ...settings } = options;
      // Podman adds variables of its own, and its own proxies.
      const body = isPodman ? { ...settings, UnsetEnvAll: true } : settings;
      const request = { _query: { name }, _body: body } as Docker.ContainerCreateOptions;
      const owner = options.Labels?.[OWNER_LABEL] ?? '';
      const handle = await whileCreating(owner, name ?? '', () => docker.createContainer(request));
      container = new DockerContainer(docker, handle, volumes, isPodman);
      await container.#run();
      return container;
    } catch (error) {
      await container?.remove();
      throw engineError('start a container', error);
    }
  }

  async #run(): Promise<void> {
    let ending: Promise<ContainerExit>;
    try {
      const socket = (this.#socket = await attach(this.docker, this.handle.id));
      const closed = new Promise((resolve) =>
        socket.on('close', resolve).on('error', () => undefined),
      );
      demultiplex(socket, this.stdout, this.stderr);
      await this.handle.start();
      this.stdin.pipe(socket);
      ending = closed.then(() => this.#awaitExit());
    } catch (error) {
      // Docker finds a missing program at the start, and Podman already at the attach.
      const code = launchFailureCode(engineMessage(error));
      if (code === undefined) throw error;
      this.#socket?.destroy();
      this.stderr.write(`${engineMessage(error)}\n`);
      ending = Promise.resolve({ code, outOfMemory: false });
    }
    this.exited = ending.finally(() => {
      this.stdin.unpipe().resume();
      this.stdout.end();
      this.stderr.end();
    });
  }

  async #awaitExit(): Promise<ContainerExit> {
    try {
      const { StatusCode: code } = (await this.handle.wait()) as { StatusCode: number };
      if (code === 0 && !this.isPodman) return { code, outOfMemory: false };
      const state = await this.handle.inspect().then(
        ({ State }) => State,
        () => undefined,
      );
      // Podman gives 0 for a container that is being removed.
      if (code === 0 && (!state || state.Status === 'removing' || state.ExitCode !== 0))
        return KILLED;
      return { code, outOfMemory: state?.OOMKilled ?? false };
    } catch (error) {
      if (!this.#removal)
        this.stderr.write(`${engineError('learn how the container ended', error).message}\n`);
      return KILLED;
    }
  }

  remove(): Promise<void> {
    return (this.#removal ??= this.#remove());
  }

  /** Never fails: what an absent engine cannot remove now is removed as an orphan later. */
  async #remove(): Promise<void> {
    for (let attempt = 0; attempt < REMOVAL_ATTEMPTS; attempt++) {
      // Podman's forced removal first waits for a polite stop, which a process with id 1 ignores.
      if (this.isPodman) await this.handle.kill().catch(() => undefined);
      const status = await this.handle
        .remove({ force: true, v: true })
        .then(() => undefined, statusOf);
      if (status !== 409) break;
      await setTimeout(100);
    }
    this.#socket?.destroy();
    await Promise.allSettled([
      this.exited,
      ...this.volumes.map((name) => this.docker.getVolume(name).remove()),
    ]);
  }
}
