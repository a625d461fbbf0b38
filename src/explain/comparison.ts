import type { Cause, Change } from '../run/cause.js';
import { mergeCauses, MOST_CAUSES } from './merge-causes.js';
import { fileChanges, groupFiles } from './file-changes.js';
import { hiddenAlike } from './host-values.js';
import { metadataChanges } from './metadata-changes.js';
import { recipeOf, type Follow, type Link, type Signature } from './signature.js';

export interface ComparisonOptions {
  readonly follow: Follow;
  /** Ignores a dependency whose output is the same, as early cutoff and hash equivalence do. */
  readonly byOutput?: boolean;
  /** `Infinity` lists every cause, and every file by itself. */
  readonly most?: number;
}

type Pair = readonly [before: Signature, after: Signature];

/**
 * Finds the root causes of the difference between two signatures. Each pair upstream is looked at
 * once.
 */
export class Comparison {
  readonly #options: ComparisonOptions;
  readonly #known = new Map<string, Promise<Cause[]>>();

  constructor(options: ComparisonOptions) {
    this.#options = options;
  }

  causes(before: Signature, after: Signature): Promise<Cause[]> {
    return this.#once('all', [before, after], async () => {
      const changes = ownChanges(before, after);
      const own = (this.#options.most === Infinity ? changes : groupFiles(changes)).map(
        (change): Cause => ({
          ...change,
          task: after.label,
        }),
      );
      const links = changedLinks(before, after);
      const upstream = await Promise.all(links.map((link) => this.#ofDependency(after, ...link)));
      const unexplained = own.length + links.length === 0 && before.taskHash !== after.taskHash;
      return unexplained
        ? [{ kind: 'handler', task: after.label }]
        : this.#merge([own, ...upstream]);
    });
  }

  async #ofDependency(dependent: Signature, name: string, old: Link, now: Link): Promise<Cause[]> {
    const pair = await this.#follow(name, old, now);
    if (!pair) return [{ kind: 'dependency', name, change: 'changed', task: dependent.label }];
    const [before, after] = pair;
    if (!this.#options.byOutput) return this.causes(before, after);
    if (old.hash === now.hash && before.environmentHash === after.environmentHash) return [];
    if (!before.output || before.output !== after.output) return this.causes(before, after);
    return after.stages ? this.#inheritedChanges(pair, after.stages) : [];
  }

  /**
   * A library with unchanged output still adds the libraries that it was built against to a
   * sysroot, and those may have changed.
   */
  #inheritedChanges([before, after]: Pair, sysroot: string): Promise<Cause[]> {
    return this.#once(`sysroot ${sysroot}`, [before, after], async () => {
      const isOwn = (name: string): boolean => recipeOf(name) === recipeOf(after.label);
      const own = dependencyChanges(before, after).filter(({ name }) => !isOwn(name));
      const upstream = await Promise.all(
        changedLinks(before, after).map(async ([name, old, now]) => {
          const pair = await this.#follow(name, old, now);
          if (pair && isOwn(name)) return this.#inheritedChanges(pair, sysroot);
          return pair?.[1].stages === sysroot ? this.#ofDependency(after, name, old, now) : [];
        }),
      );
      return this.#merge([own.map((change) => ({ ...change, task: after.label })), ...upstream]);
    });
  }

  async #follow(name: string, old: Link, now: Link): Promise<Pair | undefined> {
    const [before, after] = await Promise.all([
      this.#options.follow(name, old),
      this.#options.follow(name, now),
    ]);
    return before && after && [before, after];
  }

  #merge(lists: readonly Cause[][]): Cause[] {
    return mergeCauses(lists, this.#options.most ?? MOST_CAUSES);
  }

  #once(question: string, [before, after]: Pair, answer: () => Promise<Cause[]>): Promise<Cause[]> {
    if (before.id === after.id) return Promise.resolve([]);
    const key = `${question} ${before.id} ${after.id}`;
    const known = this.#known.get(key) ?? answer();
    this.#known.set(key, known);
    return known;
  }
}

function changedLinks(before: Signature, after: Signature): [name: string, old: Link, now: Link][] {
  return Object.entries(after.dependencies).flatMap(([name, now]): [string, Link, Link][] => {
    const old = before.dependencies[name];
    const differs = old && (old.id && now.id ? old.id !== now.id : old.hash !== now.hash);
    return differs ? [[name, old, now]] : [];
  });
}

function dependencyChanges(
  before: Signature,
  after: Signature,
): (Change & { kind: 'dependency' })[] {
  const only = (
    one: Signature,
    other: Signature,
    change: 'added' | 'removed',
  ): (Change & { kind: 'dependency' })[] =>
    Object.keys(one.dependencies)
      .filter((name) => !other.dependencies[name])
      .map((name) => ({ kind: 'dependency', name, change }));
  return [...only(after, before, 'added'), ...only(before, after, 'removed')];
}

function ownChanges(before: Signature, after: Signature): Change[] {
  return [
    ...inMetadata(before, after),
    ...inFiles(before, after),
    ...inImage(before, after),
    ...dependencyChanges(before, after),
    ...inTaint(before.taint, after.taint),
  ];
}

function inMetadata(before: Signature, after: Signature): Change[] {
  const isSigned = before.baseHash !== after.baseHash;
  const unsigned = [before.unsignedHash, after.unsignedHash];
  if (!isSigned && (unsigned[0] === unsigned[1] || unsigned.includes(undefined))) return [];
  const [old, now] = [before.signatureInputs(), after.signatureInputs()];
  const drifted = [...(before.drifted ?? []), ...(after.drifted ?? [])];
  if (!old || !now) return [{ kind: 'metadata' }];
  const key = after.key ?? before.key;
  const changes = metadataChanges(
    { task: before.task, all: hiddenAlike(old, now, key) },
    { task: after.task, all: hiddenAlike(now, old, key) },
    drifted,
  );
  return changes.length > 0 ? changes : [{ kind: isSigned ? 'metadata' : 'unsigned' }];
}

function inFiles(before: Signature, after: Signature): Change[] {
  // A sigdata file records the content of files, but not their modes or link targets.
  const knowsShapes = before.epoch !== undefined && after.epoch !== undefined;
  const [old, now] = [before.files(), after.files()].map((files) =>
    knowsShapes
      ? files
      : files
          ?.filter(({ md5, isBehindLink }) => md5 && !isBehindLink)
          .map((file) => ({ ...file, origin: undefined, shape: '' })),
  );
  return old && now ? fileChanges(old, now) : [];
}

function inImage({ image: before }: Signature, { image: after }: Signature): Change[] {
  if (before === undefined || after === undefined || before?.identity === after?.identity)
    return [];
  const shown = (image: typeof before): string | null =>
    image && `${image.name} (${image.identity})`;
  return [{ kind: 'image', before: shown(before), after: shown(after) }];
}

export function inTaint(before: string | undefined, after: string | undefined): Change[] {
  if (before === after) return [];
  return [{ kind: !after ? 'unforced' : after.startsWith('nostamp:') ? 'nostamp' : 'forced' }];
}
