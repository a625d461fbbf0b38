import { sha256, type Hash } from '../common/hash.js';
import { byText } from '../common/text.js';
import { EPOCH, filesHash } from '../plan/signature.js';
import type { Task } from '../plan/task.js';

export interface CutoffHooks {
  /**
   * Called once the task has a content key. Returns the digest of its declared outputs, if they are
   * in place or can be restored.
   */
  examine(task: Task): string | undefined;
  /** Asks the cache, in one batch, about tasks whose digests are unknown. */
  lookUp(tasks: readonly Task[]): Promise<void>;
}

/**
 * Hashes of what a task, and the earlier tasks of its recipe, took from other recipes. The key is
 * the name of a sysroot, or `''` for what goes into no sysroot.
 */
type Received = Readonly<Record<string, string>>;

const hashOf = (parts: Iterable<string>): Hash =>
  sha256([...new Set(parts)].sort(byText).join('\n'));
const hasOutputs = (task: Task): boolean => task.restoredBy === 'outputs';

/**
 * Early cutoff. A task's content key is like its signature, but has the digests of its
 * dependencies' outputs in place of their signatures. So it stays the same when one of them runs
 * again with the same result. It can be known only once those digests are, and so spreads through
 * the graph as the build goes on.
 */
export class Cutoff {
  readonly #hooks: CutoffHooks;
  /** For each task, how many dependencies still lack a content key or an output digest. */
  readonly #unknown = new Map<Task, number>();
  readonly #known = new Set<Task>();
  readonly #digests = new Map<Task, string>();
  readonly #taints = new Map<Task, readonly string[]>();
  readonly #received = new Map<Task, Received>();

  constructor(hooks: CutoffHooks) {
    this.#hooks = hooks;
  }

  /** Computes every content key that stamps and the cache allow before any task has run. */
  async start(tasks: readonly Task[]): Promise<void> {
    for (const task of tasks) {
      task.contentKey = undefined;
      this.#unknown.set(task, task.dependencies.length);
    }
    await this.#propagate(tasks.filter((task) => task.dependencies.length === 0));
  }

  /** The task has run, or has been restored, with this output. */
  async produced(task: Task, digest: string): Promise<void> {
    const expected = this.#digests.get(task) ?? digest;
    this.#digests.set(task, digest);
    if (expected !== digest) this.#dropKeysAfter(task);
    else if (task.contentKey) await this.#propagate(this.#release(task));
  }

  /**
   * Restoring failed, and running the task gave a different output from the stored one. The content
   * keys downstream were computed from the stored digest, so they are dropped for this build.
   */
  #dropKeysAfter(task: Task): void {
    const later = new Set(task.dependents);
    for (const other of later) {
      other.contentKey = undefined;
      this.#unknown.set(other, Infinity);
      for (const dependent of other.dependents) later.add(dependent);
    }
  }

  async #propagate(first: Task[]): Promise<void> {
    for (let ready = first; ready.length > 0;) {
      const unanswered: Task[] = [];
      for (const task of ready) {
        task.contentKey = this.#keyOf(task);
        if (this.#examine(task)) ready.push(...this.#release(task));
        else unanswered.push(task);
      }
      if (unanswered.length > 0) await this.#hooks.lookUp(unanswered);
      ready = unanswered
        .filter((task) => this.#examine(task))
        .flatMap((task) => this.#release(task));
    }
  }

  /**
   * Records the task's output digest, if there is one yet. Returns whether its dependents now have
   * all that they need from it to compute their content keys.
   */
  #examine(task: Task): boolean {
    const digest = this.#hooks.examine(task);
    if (digest && !this.#digests.has(task)) this.#digests.set(task, digest);
    return !hasOutputs(task) || this.#digests.has(task);
  }

  /** Marks the task as known, and returns the dependents that were waiting only for it. */
  #release(task: Task): Task[] {
    if (this.#known.has(task)) return [];
    this.#known.add(task);
    for (const dependent of task.dependents)
      this.#unknown.set(dependent, (this.#unknown.get(dependent) ?? 0) - 1);
    return task.dependents.filter((dependent) => this.#unknown.get(dependent) === 0);
  }

  #keyOf(task: Task): Hash {
    const own = task.signature.hashed.filter(({ recipe }) => recipe === task.recipe);
    const others = task.signature.hashed.filter(({ recipe }) => recipe !== task.recipe);
    const received = this.#gather(own, others);
    this.#received.set(task, received);
    const earlier = own.map(
      (other) =>
        `${other.label} ${task.readsWorkDirectory ? other.contentKey : this.#digests.get(other)}`,
    );
    // Forcing a task, as do_cleansstate does, is meant for the rest of its recipe too.
    const taints = [
      ...new Set([task.taint ?? [], ...own.map((other) => this.#taints.get(other) ?? [])].flat()),
    ].sort(byText);
    this.#taints.set(task, taints);
    const { baseHash, unsignedHash } = task.details;
    const inputs = [EPOCH, task.image?.identity, filesHash(task.files), unsignedHash];
    return sha256(
      JSON.stringify(['content', task.label, baseHash, inputs, taints, hashOf(earlier), received]),
    );
  }

  #gather(own: readonly Task[], others: readonly Task[]): Received {
    const parts = [
      ...own.flatMap((other) => Object.entries(this.#received.get(other) ?? {})),
      ...others.map((other) => [other.details.stages ?? '', this.#contributionOf(other)] as const),
    ];
    const places = [...new Set(parts.map(([place]) => place))].sort(byText);
    return Object.fromEntries(
      places.map((place) => [
        place,
        hashOf(parts.filter(([other]) => other === place).map(([, hash]) => hash)),
      ]),
    );
  }

  /**
   * What a task contributes to the content keys of other recipes. As in run/sysroot-sources.ts, a
   * library includes the libraries that it was built against, but not the tools that built it.
   */
  #contributionOf(task: Task): string {
    if (!hasOutputs(task)) return `${task.label} ${task.contentKey}`;
    const { stages } = task.details;
    const received = this.#received.get(task) ?? {};
    return JSON.stringify([
      task.label,
      this.#digests.get(task),
      stages ? received[stages] : received,
    ]);
  }
}
