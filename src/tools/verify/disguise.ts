import fs from 'node:fs';
import path from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { PACKAGE_ROOT } from '../../common/paths.js';
import { accountFiles } from '../../container/accounts.js';
import type { ContainerSpec, Executor, Image, Mount } from '../../container/executor.js';
import { generatedFileMounts } from '../../container/mount-plan.js';

/** Enough to change the year, month, day, weekday, hour and minute. */
export const CLOCK_OFFSET_SECONDS = ((402 * 24 + 13) * 60 + 17) * 60;
export const OTHER_USER = { name: 'verifier', id: 4242 } as const;

const SOURCE = path.join(PACKAGE_ROOT, 'meta/verify/disguise.c');
const LIBRARY = '/bakebox-verify/disguise.so';

async function runIn(
  executor: Executor,
  spec: Omit<ContainerSpec, 'network'>,
  input = '',
): Promise<Buffer | undefined> {
  const container = await executor.start({ ...spec, network: false });
  try {
    container.stdin.on('error', () => undefined).end(input);
    const [output, , { code }] = await Promise.all([
      buffer(container.stdout),
      text(container.stderr),
      container.exited,
    ]);
    return code === 0 ? output : undefined;
  } finally {
    await container.remove();
  }
}

/**
 * The files that name the user. The real id has the new name too, for the programs that the library
 * does not reach.
 */
function otherAccountFiles(uid: string, gid: string): Record<string, string> {
  const { name, id } = OTHER_USER;
  return accountFiles(
    { user: name, group: name },
    { uid: id, gid: id },
    { uid: Number(uid), gid: Number(gid) },
  );
}

/**
 * Makes the containers of one build report another clock, user and number of processors. See
 * meta/verify/disguise.c.
 */
export class Disguise {
  /** The images in which only the user's name could be changed, with the reason. */
  readonly beyondReach = new Map<string, string>();
  readonly #mounts = new Map<string, Promise<Mount[]>>();
  readonly #since = Math.floor(Date.now() / 1000) - 1;

  constructor(
    private readonly directory: string,
    private readonly processors: number,
  ) {}

  /** Containers with the network are left alone, since certificates would seem to have expired. */
  readonly wrap = (executor: Executor): Executor => {
    const start: Executor['start'] = async (spec) =>
      executor.start(
        spec.network
          ? spec
          : { ...spec, mounts: [...spec.mounts, ...(await this.#mountsFor(executor, spec.image))] },
      );
    return new Proxy(executor, {
      get(target, name) {
        const member: unknown = name === 'start' ? start : Reflect.get(target, name);
        return typeof member === 'function' ? member.bind(target) : member;
      },
    });
  };

  #mountsFor(executor: Executor, image: Image): Promise<Mount[]> {
    const mounts =
      this.#mounts.get(image.identity) ??
      this.#prepare(executor, image, `disguise-${this.#mounts.size}.so`);
    this.#mounts.set(image.identity, mounts);
    return mounts;
  }

  async #prepare(executor: Executor, image: Image, name: string): Promise<Mount[]> {
    const output = await runIn(
      executor,
      { image, mounts: [], command: this.#compilation() },
      fs.readFileSync(SOURCE, 'utf8'),
    );
    const [heading = '', uid = '0', gid = '0'] =
      /^(\d+)\n(\d+)\n/.exec(output?.toString('latin1', 0, 32) ?? '') ?? [];
    const account = generatedFileMounts(otherAccountFiles(uid, gid), this.directory);
    const library = output?.subarray(heading.length);
    if (!library?.length) {
      this.beyondReach.set(image.name, 'it has no C compiler for glibc 2.30 or later');
      return account;
    }
    const source = path.join(this.directory, name);
    fs.writeFileSync(source, library, { mode: 0o755 });
    const mounts: Mount[] = [
      ...account,
      ...generatedFileMounts({ '/etc/ld.so.preload': `${LIBRARY}\n` }, this.directory),
      { kind: 'bind', source, target: LIBRARY, writable: false },
    ];
    const seen = await runIn(executor, { image, mounts, command: ['id', '-u'] });
    if (Number(seen?.toString()) === OTHER_USER.id) return mounts;
    this.beyondReach.set(image.name, 'its programs do not load a preloaded library');
    return account;
  }

  /** Prints the real ids, and then the library if it compiles. */
  #compilation(): string[] {
    const settings = {
      OFFSET: `${CLOCK_OFFSET_SECONDS}LL`,
      SINCE: `${this.#since}LL`,
      USER: OTHER_USER.id,
      PROCESSORS: this.processors,
    };
    const definitions = Object.entries(settings)
      .map(([name, value]) => `-D${name}=${value}`)
      .join(' ');
    const compile = `$(command -v cc || echo gcc) -w -shared -fPIC ${definitions} -x c - -o /tmp/library -ldl`;
    return ['/bin/sh', '-c', `id -u; id -g; ${compile} >&2 && cat /tmp/library; exit 0`];
  }
}
