import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { dirSync } from 'tmp-promise';
import { fail, messageOf } from '../common/diagnostic.js';
import { isWithin, type Environment } from '../common/paths.js';
import { shellQuote } from '../common/text.js';
import type { AccountNames } from '../container/accounts.js';
import type { ContainerExit, Executor, Image, Limits, Mount } from '../container/executor.js';
import { fetchAccess, type FetchAccess } from './fetch/access.js';
import { ResidentPool, type Lease, type ResidentSpec } from './pool.js';
import type { SessionExit, SessionRequest } from './resident.js';
import { statusOf } from '../inputs/file-version.js';
import { refuseBrokenLink } from './links.js';
import { simplify } from './mounts.js';

/** Describes a container. Requests for equal kinds share containers. */
export interface ContainerKind {
  readonly image: Image;
  readonly mounts: readonly Mount[];
  readonly network: boolean;
  readonly limits?: Limits;
  /** Set if it is for this recipe alone. It must then not be able to affect any other container. */
  readonly recipe?: string;
  /** Keeps its containers apart from those of a kind that is otherwise equal. */
  readonly tag?: string;
}

export interface Session {
  readonly number: number;
  readonly exit: Promise<SessionExit>;
  kill(): void;
}

export interface Command {
  readonly argv: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string | null;
  /** Shell text to run first, such as a redirection. */
  readonly prologue?: string;
}

export interface ContainersOptions {
  readonly executor: Executor;
  readonly env: Environment;
  readonly cacheDirectory: string;
  readonly buildDirectory: string;
  readonly builtInLayer?: string;
  readonly names?: AccountNames;
}

function identityOf(file: string): string | undefined {
  const status = statusOf(file);
  return status && `${status.dev}:${status.ino}:${status.birthtimeMs}`;
}

export function createFolder(folder: string): void {
  refuseBrokenLink(folder);
  try {
    fs.mkdirSync(folder, { recursive: true });
  } catch (error) {
    fail('mount-missing', `cannot create ${folder}, which tasks write to: ${messageOf(error)}`, {
      remedy: 'Create it yourself, or choose a folder that you may write to.',
    });
  }
}

/**
 * Bakebox's own databases, which would lose their locks if this process copied them. With the
 * built-in layer, a recipe's large directories are used only where they are mounted themselves.
 */
function unreadPaths({
  buildDirectory,
  cacheDirectory,
  builtInLayer,
}: ContainersOptions): string[] {
  const databases = ['.bakebox/*.sqlite*', '*/hashserv.db*', '*/bakebox-prserv.sqlite3*'];
  const work = builtInLayer ? ['tmp*/work/*/work', 'tmp*/work/*/sysroot*'] : [];
  return [
    ...[...databases, ...work].map((name) => path.join(buildDirectory, name)),
    path.join(cacheDirectory, '*/*/*.sqlite*'),
  ];
}

/** Everything that one command starts containers for: Python sessions, and single commands. */
export class Containers {
  /** Holds the FIFOs between workers and Python. */
  readonly channels: string;
  readonly pool: ResidentPool;
  readonly #options: ContainersOptions;
  readonly #scratch = dirSync({ prefix: 'bakebox', mode: 0o700, unsafeCleanup: true });
  readonly #bytecode: string;
  readonly #images = new Map<string, Promise<Image>>();
  readonly #keys = new WeakMap<ContainerKind, string>();
  /**
   * The keys of containers that end with the command: one recipe's own, and those that hold
   * credentials.
   */
  readonly #commandScoped = new Set<string>();
  /**
   * The directory that each mounted path referred to. A container keeps seeing that directory even
   * after it is deleted or replaced on the host.
   */
  readonly #mounted = new Map<string, string | undefined>();
  #access: FetchAccess | undefined;
  #lastSession = 0;

  constructor(options: ContainersOptions) {
    this.#options = options;
    this.channels = path.join(this.#scratch.name, 'channels');
    this.#bytecode = path.join(options.cacheDirectory, 'bytecode/v1');
    fs.mkdirSync(this.channels);
    this.pool = new ResidentPool(options.executor, {
      channels: this.channels,
      bytecode: this.#bytecode,
    });
  }

  image(name: string): Promise<Image> {
    const image = this.#images.get(name) ?? this.#options.executor.resolveImage(name);
    this.#images.set(name, image);
    return image;
  }

  keyOf(kind: ContainerKind): string {
    const key =
      this.#keys.get(kind) ??
      JSON.stringify([
        kind.image.identity,
        kind.mounts,
        kind.network,
        kind.recipe,
        kind.tag,
        kind.limits,
      ]);
    this.#keys.set(kind, key);
    if (kind.network || kind.recipe || kind.tag) this.#commandScoped.add(key);
    return key;
  }

  warm(kind: ContainerKind): void {
    this.pool.warm(this.keyOf(kind), () => this.#spec(kind));
  }

  /**
   * Undefined if the image has no Python. A recipe's own container runs one task at a time, so that
   * none sees another's /tmp. So does one with limits, which apply to the whole container.
   */
  lease(kind: ContainerKind, group?: string): Promise<Lease | undefined> {
    const alone = Boolean(kind.recipe || kind.limits);
    return this.pool.lease(this.keyOf(kind), () => this.#spec(kind), { alone, group });
  }

  /** For an image without Python, the first of `fallbacks` that has it stands in. */
  async leaseWithPython(
    kind: ContainerKind,
    fallbacks: readonly string[],
    group?: string,
  ): Promise<{ lease: Lease; kind: ContainerKind }> {
    let lease = await this.lease(kind, group);
    let used = kind;
    for (const name of fallbacks) {
      if (lease) break;
      used = { ...kind, image: await this.image(name) };
      lease = await this.lease(used, group);
    }
    return {
      kind: used,
      lease:
        lease ??
        fail('no-python', `the image ${used.image.name} has no python3`, {
          remedy: 'Install it there.',
        }),
    };
  }

  startSession(
    lease: Lease,
    kind: ContainerKind,
    request: Omit<SessionRequest, 'session'>,
  ): Session {
    const number = ++this.#lastSession;
    const settings = {
      ...request.settings,
      network: kind.network,
      access: kind.network ? this.#fetchAccess().env : {},
    };
    const { memory, cpus } = (this.#options.executor.kind === 'sandbox' && kind.limits) || {};
    const limits = { memory, processors: cpus && Math.ceil(cpus) };
    let current = lease;
    let isKilled = false;
    const run = async (): Promise<SessionExit> => {
      const { resident, group, joinsGroup, release } = current;
      const running = resident
        .run({ ...request, settings, limits, group, joinsGroup, session: number })
        .finally(release);
      if (isKilled) resident.kill(number);
      const exit = await running;
      if (!exit.refused) return exit;
      current = (await this.leaseWithPython(kind, [], group)).lease;
      return run();
    };
    const kill = (): void => {
      isKilled = true;
      current.resident.kill(number);
    };
    return { number, exit: run(), kill };
  }

  /** Runs one command in a container of its own. It needs only /bin/sh. */
  async run(
    kind: ContainerKind,
    { argv, env, cwd, prologue = '' }: Command,
    signal?: AbortSignal,
  ): Promise<ContainerExit & { stdout: string; stderr: string }> {
    // The environment goes in on stdin, where the engine does not record it. The command must end
    // if Bakebox dies, as stdin then closes.
    const variables = Object.entries({
      ...env,
      ...(kind.network ? this.#fetchAccess().env : {}),
    }).filter(([name]) => /^[A-Za-z_]\w*$/.test(name));
    const script = [
      ...variables.map(([name, value]) => `export ${name}=${shellQuote(value)}`),
      cwd ? `cd ${shellQuote(cwd)} 2>/dev/null` : '',
      prologue,
      `exec 3<&0; ${argv.map(shellQuote).join(' ')} </dev/null 3<&- & job=$!; { read -r _ <&3; kill -9 ` +
        `"$job"; } >/dev/null 2>&1 & wait "$job"; exit`,
    ].join('\n');
    const container = await this.#options.executor.start({
      ...this.#spec(kind),
      command: ['/bin/sh', '-s'],
    });
    const stop = (): void => void container.remove().catch(() => undefined);
    signal?.addEventListener('abort', stop);
    try {
      container.stdin.on('error', () => undefined).write(`{\n${script}\n}\n`);
      const [stdout, stderr, exit] = await Promise.all([
        text(container.stdout),
        text(container.stderr),
        container.exited,
      ]);
      return { ...exit, stdout, stderr };
    } finally {
      signal?.removeEventListener('abort', stop);
      stop();
    }
  }

  /**
   * Called between two commands of the server. Removes the containers that must not outlive a
   * command.
   */
  rest(): void {
    this.pool.discard(this.#commandScoped);
    this.#commandScoped.clear();
    for (const mount of this.#access?.mounts ?? [])
      if (mount.kind === 'bind' && isWithin(this.#scratch.name, mount.source))
        fs.rmSync(mount.source, { recursive: true, force: true });
    this.#access = undefined;
  }

  resume(): void {
    this.#images.clear();
    this.#options.executor.forgetImages();
    if ([...this.#mounted].every(([source, identity]) => identityOf(source) === identity)) return;
    this.pool.discard();
    this.#mounted.clear();
  }

  async close(): Promise<void> {
    try {
      await this.#options.executor.close();
    } finally {
      this.#scratch.removeCallback();
    }
  }

  #fetchAccess(): FetchAccess {
    return (this.#access ??= fetchAccess(this.#options.env, this.#scratch.name));
  }

  #spec({ image, mounts, network, recipe, limits }: ContainerKind): ResidentSpec {
    fs.mkdirSync(this.#bytecode, { recursive: true });
    for (const mount of mounts) {
      if (mount.kind !== 'bind' || mount.optional || fs.existsSync(mount.source)) continue;
      if (mount.writable || isWithin(this.#options.buildDirectory, mount.source))
        createFolder(mount.source);
    }
    if (!network && !recipe) {
      // The server keeps such a container for its next command.
      const sources = mounts.flatMap((mount) => (mount.kind === 'bind' ? mount.source : []));
      for (const source of [this.#bytecode, ...sources])
        if (!this.#mounted.has(source)) this.#mounted.set(source, identityOf(source));
    }
    return {
      image,
      network,
      limits,
      mounts: network ? simplify([...mounts, ...this.#fetchAccess().mounts]) : mounts,
      names: this.#options.names,
      unread: unreadPaths(this.#options),
      bytecodeWritable: !recipe,
    };
  }
}
