import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, fail, type Diagnostic } from '../../common/diagnostic.js';
import {
  isWithin,
  PACKAGE_ROOT,
  realLocation,
  refuseProtectedDirectory,
} from '../../common/paths.js';
import type { Mount } from '../../container/executor.js';
import { fetchNeeds } from '../../bridge/fetch/needs.js';
import { redactCredentials as redact } from '../../common/redact.js';
import { statusOf } from '../../inputs/file-version.js';
import { inPlace, readable, simplify } from '../../bridge/mounts.js';
import type { SettleOptions } from '../settle-options.js';
import { explainProblem, type Problem } from './problems.js';
import { checkDirectories, describeRevision, localPathOf, type GitSource } from './source.js';
import {
  gitDirectories,
  hasPatches,
  headOf,
  isSettled,
  recordState,
  stateOf,
  type CheckoutState,
  type Outcome,
} from './state.js';

const SCRIPT = path.join(PACKAGE_ROOT, 'src/python/bakebox/checkout.py');

interface Job {
  readonly source: GitSource;
  /**
   * A new clone is made in a temporary folder beside its destination, and renamed when complete.
   */
  readonly scratch: string | undefined;
  readonly directory: string;
  readonly state: CheckoutState | undefined;
}

interface Done extends Outcome {
  /** The revision and the patches are as they were. */
  readonly kept: boolean;
  /** The branch that holds the user's commits, which are no longer checked out. */
  readonly left?: string;
}

const isClone = (directory: string): boolean =>
  statusOf(path.join(directory, '.git')) !== undefined;

function prepare(source: GitSource): Job {
  const directory = realLocation(source.directory);
  if (isClone(directory))
    return { source, directory, scratch: undefined, state: stateOf(directory) };
  const status = statusOf(directory);
  if (status && (!status.isDirectory() || fs.readdirSync(directory).length > 0)) {
    fail(
      'repository-path',
      `cannot check out ${source.name}: ${directory} exists, and is not a git checkout`,
      {
        position: source.position,
        remedy: 'Move it away, or give the repository another path.',
      },
    );
  }
  fs.mkdirSync(path.dirname(directory), { recursive: true });
  const scratch = fs.mkdtempSync(path.join(path.dirname(directory), '.bakebox-clone-'));
  return { source, directory: path.join(scratch, 'clone'), scratch, state: undefined };
}

/**
 * Git can write to its checkouts alone, and reads only the patches and any repository on this
 * machine.
 */
function mountsFor(jobs: readonly Job[]): Mount[] {
  const written = jobs.flatMap(({ scratch, directory }) =>
    scratch ? [scratch] : [directory, ...Object.values(gitDirectories(directory))],
  );
  for (const directory of written) refuseProtectedDirectory(directory, 'mount', 'a checkout');
  const own = written.map((directory) => inPlace(directory, true));
  const local = jobs.flatMap(({ source, directory }) =>
    [localPathOf(source.origin) ?? [], directory].flat(),
  );
  const uris = local.map(
    (folder) => `git://${folder.split('/').map(encodeURIComponent).join('/')};protocol=file`,
  );
  const { localPaths } = fetchNeeds((name) => (name === 'SRC_URI' ? uris.join(' ') : ''));
  const patches = jobs
    .flatMap(({ source }) => source.patches ?? [])
    .map(({ file }) => realLocation(file));
  return simplify([...own, ...readable(own, [SCRIPT, ...localPaths, ...patches])]);
}

function orderFor({ source, directory, scratch, state }: Job): object {
  const {
    url,
    origin,
    commit,
    branch,
    tag,
    refspec,
    verify,
    refresh,
    depth,
    patches = [],
  } = source;
  return {
    directory,
    url,
    origin,
    commit,
    branch,
    tag,
    refspec,
    verify,
    refresh,
    depth,
    fresh: scratch !== undefined,
    patches: patches.map(({ file, strip }) => ({ file: realLocation(file), strip })),
    previous: state && {
      origin: state.origin,
      base: state.base,
      head: state.head,
      patched: hasPatches(source, state),
    },
  };
}

/**
 * Brings repositories to their revisions. Git runs in a container, and only for those that are not
 * there yet.
 */
export class Checkouts {
  readonly #settleOptions: SettleOptions;
  readonly #refreshed = new Set<string>();

  constructor(settleOptions: SettleOptions) {
    this.#settleOptions = settleOptions;
  }

  unsettled(sources: readonly GitSource[]): GitSource[] {
    return sources
      .map((source) => ({
        ...source,
        refresh: source.refresh && !this.#refreshed.has(refreshKey(source)),
      }))
      .filter((source) => source.refresh || !isSettled(source));
  }

  async settle(sources: readonly GitSource[]): Promise<void> {
    checkDirectories(sources);
    if (this.unsettled(sources).length === 0) return;
    await this.#settleOptions.exclude();
    for (let waiting = this.unsettled(sources); waiting.length > 0;) {
      // One that lies inside another comes after it.
      const inner = waiting.filter((source) =>
        waiting.some((other) => other !== source && isWithin(other.directory, source.directory)),
      );
      await this.#checkOut(waiting.filter((source) => !inner.includes(source)));
      waiting = inner;
    }
  }

  /**
   * A checkout with the user's own commits is left alone until the project asks for another
   * revision.
   */
  reportMoved(sources: readonly GitSource[]): void {
    for (const { directory, position } of sources) {
      const [expected, { commit }] = [stateOf(directory)?.head, headOf(directory)];
      if (!expected || commit === expected) continue;
      const diagnostic = {
        code: 'repository-moved',
        message: `${directory} holds work of your own, and is not at the commit that the project names`,
        position: { file: position.file, line: position.line },
        remedy: `To go back, run \`git checkout --detach ${expected.slice(0, 12)}\` there.`,
      };
      if (this.#settleOptions.pins === 'frozen') throw new BakeboxError(diagnostic);
      this.#say('warning', { ...diagnostic, message: `${diagnostic.message}; using it as it is` });
    }
  }

  async #checkOut(sources: readonly GitSource[]): Promise<void> {
    const jobs: Job[] = [];
    try {
      for (const source of sources) jobs.push(prepare(source));
      for (const job of jobs) this.#announce(job);
      const outcomes = await this.#runGit(jobs);
      const [problem] = jobs.flatMap((job, index) => {
        const outcome = outcomes[index] as Done | Problem;
        if ('problem' in outcome) return [explainProblem(job.source, outcome)];
        this.#finish(job, outcome);
        return [];
      });
      if (problem) throw new BakeboxError(problem);
    } finally {
      for (const { scratch } of jobs)
        if (scratch) fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
    }
  }

  async #runGit(jobs: readonly Job[]): Promise<(Done | Problem)[]> {
    const { containers, lock, signal } = this.#settleOptions;
    // Either image has git. This is the one that the build is likely to need anyway.
    const image = await containers.image(lock.image('openembedded') ? 'openembedded' : 'default');
    const kind = { image, mounts: mountsFor(jobs), network: true };
    const argv = ['python3', '-I', SCRIPT, ...jobs.map((job) => JSON.stringify(orderFor(job)))];
    const { code, stdout, stderr } = await containers.run(kind, { argv }, signal);
    if (code === 0) return JSON.parse(stdout) as (Done | Problem)[];
    return fail('repository-git', `cannot run git in the image ${image.name}`, {
      details: redact(stderr).trim().split('\n').slice(-10),
      remedy: 'With the sandbox, install git and python3 on this machine.',
    });
  }

  #announce({ source, scratch }: Job): void {
    const { name, origin, patches = [] } = source;
    const action = scratch
      ? `cloning ${name} from ${redact(origin)}`
      : `${patches.length > 0 ? 'patching' : 'updating'} ${name}`;
    this.#say('note', {
      code: 'repository-checkout',
      message: `${action} (${describeRevision(source)})`,
    });
  }

  #finish({ source, directory, scratch, state }: Job, done: Done): void {
    recordState(source, directory, done, done.kept ? state : undefined);
    // A command with another build directory may have cloned it meanwhile.
    if (scratch && !isClone(source.directory))
      fs.renameSync(directory, realLocation(source.directory));
    if (source.refresh) this.#refreshed.add(refreshKey(source));
    if (!done.left) return;
    const message = `${source.directory} has moved to ${describeRevision(source)}; your commits are on its branch ${done.left}`;
    this.#say('warning', { code: 'repository-commits-left', message });
  }

  #say(level: 'note' | 'warning', diagnostic: Diagnostic): void {
    this.#settleOptions.emit({ type: 'message', level, diagnostic });
  }
}

function refreshKey({ directory, url, branch, tag, refspec }: GitSource): string {
  return JSON.stringify([directory, url, branch, tag, refspec]);
}
