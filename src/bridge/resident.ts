import path from 'node:path';
import { createInterface } from 'node:readline';
import { fail } from '../common/diagnostic.js';
import { isWithin, PACKAGE_ROOT } from '../common/paths.js';
import type { Container, ContainerSpec, Executor, Mount } from '../container/executor.js';
import type { Library } from '../datastore/value.js';
import { placeOf } from './mounts.js';
import type { ProcessChanges } from './process-changes.js';
import type { Relay } from './relay.js';

const GUEST = {
  runtime: '/bakebox/runtime',
  channels: '/bakebox/channels',
  bytecode: '/bakebox/bytecode',
};
const STDERR_KEPT = 4000;
const FRAMES = 'bakebox frames ';
const REPORT = /^bakebox (ready|refused|exit)(?: (\d+))?(?: ([01]) (\d+) (\d+) ([01]) (\S*))?$/;
/** Where a container may have a writable file system of its own, depending on engine and user. */
const SCRATCH_FOLDERS = ['/tmp', '/var/tmp', '/run', '/dev', '/dev/shm', '/dev/mqueue'];

const lastLines = (text: string): string[] => text.split('\n').filter(Boolean).slice(-20);

/**
 * pseudo aborts a task if a file that it has recorded changes behind its back, as the bridge's do.
 * With a list of paths to include it never sees them. Otherwise they join the paths to ignore.
 */
function hiddenFromPseudo(env: Readonly<Record<string, string>>): Record<string, string> {
  const ignored = [env['PSEUDO_IGNORE_PATHS'], ...Object.values(GUEST)];
  return { ...env, PSEUDO_IGNORE_PATHS: ignored.filter(Boolean).join(',') };
}

/** Host directories that every resident needs. */
export interface RuntimeDirectories {
  /** Holds the FIFOs. */
  readonly channels: string;
  /** Compiled Python, kept between builds because the sources are mounted read-only. */
  readonly bytecode: string;
  readonly bytecodeWritable: boolean;
}

/** What bakebox/resident.py needs to fork a session. */
export interface SessionRequest {
  readonly session: number;
  /** The name of the worker's FIFO among the channels. */
  readonly inbox: string;
  /** Whether that is a relay's FIFO instead. */
  readonly relayed?: boolean;
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  /** Imported before the fork, so that later sessions need not import them again. */
  readonly libraries: readonly Library[];
  readonly changes: readonly ProcessChanges[];
  readonly settings: Readonly<Record<string, unknown>>;
  /** A task to run. Without one the session waits for calls. */
  readonly job?: unknown;
  /** Starts the session under a fakeroot program. */
  readonly wrapper?: { readonly command: string; readonly env: Readonly<Record<string, string>> };
  /** Sessions of one group that run at the same time belong in one container. */
  readonly group?: string;
  /**
   * Whether one of its group is running here. It then starts even if the container is not clean.
   */
  readonly joinsGroup?: boolean;
  /**
   * The built-in layer. A process that has run no other Python may serve the container's next task
   * too.
   */
  readonly ownLayer?: string;
  /** Limits that the resident process enforces when the executor cannot. Memory is in bytes. */
  readonly limits?: { readonly memory?: number; readonly processors?: number };
}

export interface SessionExit {
  readonly code: number;
  /** The task's peak memory in bytes. It is sampled, so a short task has none. */
  readonly peakMemory?: number;
  /** Whether it failed after one of its processes was killed for want of memory. */
  readonly outOfMemory?: boolean;
  /** The end of what a session that failed had printed outside its log. */
  readonly output?: readonly string[];
  /** Set if the whole container went down. */
  readonly containerLost?: { readonly outOfMemory: boolean };
  /** Set if it did not start, because the container holds files of another session. */
  readonly refused?: boolean;
}

/**
 * A container with the resident Python process in it, which forks a session for each parser and
 * task.
 */
export class Resident {
  /** False while /tmp, or its like, is known to hold files that a session put there. */
  isClean = true;
  readonly #container: Container;
  /** The folders that the resident process cleans. None of them is the host's. */
  readonly #scratch: readonly string[];
  readonly #sessions = new Map<number, (exit: SessionExit) => void>();
  /** Sessions whose files are still being copied, and whether each has been killed meanwhile. */
  readonly #starting = new Map<number, boolean>();
  #relay: Relay | undefined;
  #onReady: (() => void) | undefined;
  #stderr = '';
  #exit: SessionExit | undefined;

  private constructor(container: Container, mounts: readonly Mount[]) {
    this.#container = container;
    this.#scratch = SCRATCH_FOLDERS.filter(
      (folder) => !mounts.some((mount) => isWithin(placeOf(mount), folder)),
    );
    container.stdin.on('error', () => undefined); // A dead container is reported through `exited`.
    container.stderr.on(
      'data',
      (chunk: Buffer) => (this.#stderr = (this.#stderr + chunk.toString()).slice(-STDERR_KEPT)),
    );
    createInterface({ input: container.stdout }).on('line', (line) => this.#handleLine(line));
    void container.exited.then(({ code, outOfMemory }) => {
      this.#exit = {
        code: code || 1,
        containerLost: { outOfMemory },
        output: lastLines(this.#stderr),
      };
      for (const settle of this.#sessions.values()) settle(this.#exit);
    });
  }

  /** Undefined if the image has no `python3`. */
  static async start(
    executor: Executor,
    spec: Omit<ContainerSpec, 'command'>,
    directories: RuntimeDirectories,
  ): Promise<Resident | undefined> {
    const mounts: Mount[] = [
      ...spec.mounts,
      {
        kind: 'bind',
        source: path.join(PACKAGE_ROOT, 'src/python'),
        target: GUEST.runtime,
        writable: false,
      },
      { kind: 'bind', source: directories.channels, target: GUEST.channels, writable: true },
      {
        kind: 'bind',
        source: directories.bytecode,
        target: GUEST.bytecode,
        writable: directories.bytecodeWritable,
      },
    ];
    const container = await executor.start({
      ...spec,
      mounts,
      command: [
        'python3',
        '-B',
        '-s',
        '-X',
        'utf8',
        `${GUEST.runtime}/bakebox/start.py`,
        GUEST.channels,
        GUEST.bytecode,
      ],
      // A fixed seed gives sets the same order in every build.
      env: { ...spec.env, PYTHONHASHSEED: '0' },
    });
    const resident = new Resident(container, mounts);
    if ((await resident.#ready()) && (await resident.#startRelay(directories.channels)))
      return resident;
    await container.remove();
    if (resident.#exit?.code === 127) return undefined;
    return fail('python-start', `Python did not start in the image ${spec.image.name}`, {
      details: lastLines(resident.#stderr),
      remedy:
        'Bakebox needs Python 3.9 or later with its whole standard library, or an image with no python3 at all.',
    });
  }

  get alive(): boolean {
    return this.#exit === undefined;
  }

  /** Resolves when the session's processes have ended, and what it wrote is on this machine. */
  async run(request: SessionRequest): Promise<SessionExit> {
    const [{ session }, { copies }, relay] = [request, this.#container, this.#relay];
    if (!copies || !relay) return this.#fork(request);
    this.#starting.set(session, false);
    if (!(await copies.push())) await this.remove();
    relay.connect(session, request.inbox);
    const running = this.#fork({ ...request, inbox: relay.inbox, relayed: true });
    if (this.#starting.get(session)) this.#order({ kill: session });
    this.#starting.delete(session);
    const exit = await running;
    await relay.disconnect(session);
    return exit.containerLost || (await copies.pull())
      ? exit
      : { code: 1, containerLost: { outOfMemory: false } };
  }

  kill(session: number): void {
    if (this.#starting.has(session)) this.#starting.set(session, true);
    else if (this.#sessions.has(session)) this.#order({ kill: session });
  }

  /** Lets running sessions see what has changed on this machine since they started. */
  async refresh(): Promise<void> {
    if (this.#sessions.size > 0) await this.#container.copies?.push();
  }

  /** The reverse: brings back what running sessions have written. */
  async collect(): Promise<void> {
    if (this.#sessions.size > 0) await this.#container.copies?.pull();
  }

  remove(): Promise<void> {
    return this.#container.remove();
  }

  #order(order: object): void {
    this.#container.stdin.write(`${JSON.stringify(order)}\n`);
  }

  #fork(request: SessionRequest): Promise<SessionExit> {
    if (this.#exit) return Promise.resolve(this.#exit);
    const wrapper = request.wrapper && {
      ...request.wrapper,
      env: hiddenFromPseudo(request.wrapper.env),
    };
    this.#order({ start: { ...request, wrapper, scratch: this.#scratch } });
    return new Promise((resolve) => this.#sessions.set(request.session, resolve));
  }

  async #startRelay(channels: string): Promise<boolean> {
    const { copies, stdin } = this.#container;
    if (!copies) return true;
    const { Relay } = await import('./relay.js');
    this.#relay = new Relay(channels, (line) => stdin.write(`${line}\n`), copies.pull);
    this.#order({ relay: this.#relay.inbox });
    return this.#ready();
  }

  #ready(): Promise<boolean> {
    return new Promise((resolve) => {
      this.#onReady = () => resolve(true);
      void this.#container.exited.then(() => resolve(false));
    });
  }

  #handleLine(line: string): void {
    if (line.startsWith(FRAMES))
      return this.#relay?.receive(Buffer.from(line.slice(FRAMES.length), 'base64'));
    const [, word, session, clean, code = 1, peak, oomKilled, printed = ''] =
      REPORT.exec(line) ?? [];
    if (word === 'ready') this.#onReady?.();
    if (session) this.isClean = clean === '1';
    this.#sessions.get(Number(session))?.({
      code: Number(code),
      refused: word === 'refused',
      peakMemory: Number(peak) || undefined,
      outOfMemory: oomKilled === '1',
      output: lastLines(Buffer.from(printed, 'base64').toString()),
    });
    this.#sessions.delete(Number(session));
  }
}
