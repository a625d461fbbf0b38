import { sha256 } from '../common/hash.js';
import type { Metadata } from '../metadata/metadata.js';
import type { OutputRecord, OutputStore } from '../store/outputs.js';
import type { Task } from '../plan/task.js';

/** The metadata's own functions, such as BB_HASHCHECK_FUNCTION, and the settings that name them. */
type Hooks = Pick<Metadata, 'setup' | 'main' | 'callPython'>;

const describe = ({ node }: Task): [string, string, string] => [
  node.recipe.pn,
  node.task,
  node.recipe.id,
];

/**
 * Knows which tasks can be restored instead of run: from Bakebox's cache, or by the metadata's
 * `_setscene` tasks.
 */
export class Restorables {
  readonly #metadata: Hooks;
  readonly #outputs: () => Promise<OutputStore>;
  /** By task id and unihash, so that a task with a new signature is looked up again. */
  readonly #answers = new Map<string, OutputRecord | boolean>();
  readonly #rejected = new Set<Task>();
  /**
   * Cached answers of BB_SETSCENE_DEPVALID, since each selection repeats most of the same calls.
   */
  readonly #dispensable = new Map<string, boolean>();
  #asked = false;

  constructor(metadata: Hooks, outputs: () => Promise<OutputStore>) {
    this.#metadata = metadata;
    this.#outputs = outputs;
  }

  /**
   * Looks up the tasks that have not been looked up yet: one batch for Bakebox's cache, and one
   * call of BB_HASHCHECK_FUNCTION for each configuration.
   */
  async lookUp(tasks: readonly Task[], currentCount: number): Promise<void> {
    const unknown = tasks.filter(
      (task) =>
        task.restoredBy && !task.noexec && !task.nostamp && !this.#answers.has(this.#key(task)),
    );
    const declared = unknown.filter((task) => task.restoredBy === 'outputs');
    const found =
      declared.length > 0
        ? await (await this.#outputs()).lookUp(declared.map((task) => task.cacheKey))
        : undefined;
    for (const task of declared)
      this.#answers.set(this.#key(task), found?.get(task.cacheKey) ?? false);

    for (const { multiconfig, settings } of this.#metadata.setup.configurations) {
      const own = unknown.filter(
        (task) => task.restoredBy === 'setscene' && task.node.recipe.multiconfig === multiconfig,
      );
      // Without a function to ask, BitBake restores nothing.
      const check = own.length > 0 ? settings.BB_HASHCHECK_FUNCTION : undefined;
      const rows = own.map(({ node, signature, recipe }) => [
        node.id,
        signature.taskHash,
        signature.unihash,
        recipe.details.hashFilename,
      ]);
      const valid = new Set(
        check
          ? await this.#metadata.callPython<string[]>(
              'setscene.check_hashes',
              [check, rows, currentCount, !this.#asked],
              multiconfig,
            )
          : [],
      );
      for (const task of own) this.#answers.set(this.#key(task), valid.has(task.node.id));
    }
    this.#asked = true;
  }

  /** For tasks whose results have been stored since they were last looked for. */
  async lookUpAgain(tasks: readonly Task[]): Promise<void> {
    if (tasks.length === 0) return;
    for (const task of tasks) this.#answers.delete(this.#key(task));
    await this.lookUp(tasks, 0);
  }

  /**
   * The same as `lookUp` for tasks whose content keys have just become known. Gives how many were
   * found.
   */
  async lookUpByContent(tasks: readonly Task[]): Promise<number> {
    const wanted = tasks.filter((task) => !task.nostamp && !this.#rejected.has(task));
    const keys = wanted.flatMap((task) => task.contentKey ?? []);
    if (keys.length === 0) return 0;
    const found = await (await this.#outputs()).lookUp(keys);
    for (const task of wanted) {
      const record = task.contentKey && found.get(task.contentKey);
      if (record) this.#answers.set(this.#key(task), record);
    }
    return found.size;
  }

  /**
   * Stores outputs that were found by content key under their cache keys too, so that the next
   * build finds them all in its first look-up.
   */
  async aliasContentHits(tasks: readonly Task[]): Promise<void> {
    const unfiled = tasks.filter(
      (task) => task.restoredBy === 'outputs' && this.recordOf(task)?.key !== task.cacheKey,
    );
    const keys = unfiled.flatMap((task) => task.contentKey ?? []);
    if (keys.length === 0) return;
    const store = await this.#outputs();
    const found = await store.lookUp(keys);
    for (const task of unfiled) {
      const record = task.contentKey && found.get(task.contentKey);
      if (record) store.alias(task.cacheKey, record);
    }
  }

  /** Whether BB_SETSCENE_VERIFY_FUNCTION2 is set. See `verify`. */
  get verifies(): boolean {
    return Boolean(this.#metadata.main.settings.BB_SETSCENE_VERIFY_FUNCTION2);
  }

  has(task: Task): boolean {
    if (task.correction && task.restoredBy === 'setscene') return false;
    return Boolean(task.restoredBy && this.#answers.get(this.#key(task)));
  }

  recordOf(task: Task): OutputRecord | undefined {
    const answer = this.#answers.get(this.#key(task));
    return typeof answer === 'object' ? answer : undefined;
  }

  /** Restoring it failed, or must not be tried. */
  reject(task: Task): void {
    this.#rejected.add(task);
    this.#answers.set(this.#key(task), false);
  }

  /** BB_SETSCENE_DEPVALID: whether the restored tasks after this one can do without it. */
  async canDoWithout(
    task: Task,
    dependents: readonly Task[],
    unneeded: ReadonlySet<Task>,
  ): Promise<boolean> {
    const check = this.#metadata.main.settings.BB_SETSCENE_DEPVALID;
    if (!check) return false;
    const table = Object.fromEntries(
      [task, ...dependents].map((each) => [each.node.id, describe(each)]),
    );
    const skipped = dependents
      .filter((dependent) => unneeded.has(dependent))
      .map((dependent) => dependent.node.id);
    const question = [check, task.node.id, table, skipped];
    const key = sha256(JSON.stringify(question));
    const answer =
      this.#dispensable.get(key) ??
      (await this.#metadata.callPython<boolean>('setscene.dependency_valid', question));
    this.#dispensable.set(key, answer);
    return answer;
  }

  /** Asks BB_SETSCENE_VERIFY_FUNCTION2 which of the `covered` tasks must run anyway. */
  async verify(
    covered: readonly Task[],
    invalid: readonly Task[],
    all: readonly Task[],
  ): Promise<Task[]> {
    const check = this.#metadata.main.settings.BB_SETSCENE_VERIFY_FUNCTION2;
    if (!check || covered.length === 0) return [];
    const ids = (tasks: readonly Task[]): string[] => tasks.map((task) => task.node.id);
    const table = all.map(({ node }) => [node.id, node.task, node.recipe.id]);
    const named = new Set(
      await this.#metadata.callPython<string[]>('setscene.verify', [
        check,
        ids(covered),
        table,
        ids(invalid),
      ]),
    );
    return covered.filter((task) => named.has(task.node.id));
  }

  #key(task: Task): string {
    return `${task.node.id} ${task.signature.unihash}`;
  }
}
