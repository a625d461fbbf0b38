import path from 'node:path';
import type { Task } from '../../plan/task.js';
import { shown, type RawPath } from '../../store/walk.js';
import { locate, type Finding } from './locate.js';
import type { Entry, Listing } from './listing.js';
import type { Result, Trial } from './trial.js';

export interface Suspect {
  /** A label, as in `zlib:do_compile`. */
  readonly task: string;
  readonly path: string;
}

export interface Difference {
  /** Below `directory`, with a leading slash. */
  readonly path: string;
  readonly directory: string;
  /**
   * The task that first wrote the bytes that differ. Absent in a directory that recipes fill
   * together.
   */
  readonly recipe?: string;
  readonly task?: string;
  readonly multiconfig?: string;
  /** The label of the task whose output holds the file. */
  readonly output?: string;
  readonly findings: readonly Finding[];
  /** Some of what differed before that task ran, and so may be the cause. */
  readonly suspects: readonly Suspect[];
}

const MOST_SUSPECTS = 3;
const NOTHING: Listing = new Map();

const stateOf = (entry: Entry | undefined): string =>
  entry ? `${entry.type} ${entry.mode} ${entry.content}` : '';

function ancestorsOf(task: Task): Set<Task> {
  const found = new Set(task.dependencies);
  for (const each of found) for (const dependency of each.dependencies) found.add(dependency);
  return found;
}

/** Finds the files that differ between two builds, and the tasks to blame. */
export class Comparison {
  /** How many files and links were compared. */
  files = 0;
  readonly differences: Difference[] = [];
  /** So that a copy that a recipe stages for others is not listed again. */
  readonly #listed = new Set<string>();
  readonly #checksums = new Map<unknown, ReadonlySet<string>>();
  readonly #differing = new Map<Task, RawPath[]>();

  private constructor(
    private readonly first: Trial,
    private readonly second: Trial,
  ) {}

  static async of(first: Trial, second: Trial): Promise<Comparison> {
    const comparison = new Comparison(first, second);
    for (const [key, result] of new Map([...first.results, ...second.results])) {
      const [left = NOTHING, right = NOTHING] = [first, second].map(
        ({ results }) => results.get(key)?.files,
      );
      for (const name of [...new Set([...left.keys(), ...right.keys()])].sort())
        await comparison.#compare(result, name, left.get(name), right.get(name));
    }
    return comparison;
  }

  async #compare(
    { task, directory }: Result,
    name: RawPath,
    a: Entry | undefined,
    b: Entry | undefined,
  ): Promise<void> {
    const staged = task?.details.stages !== undefined;
    if (!staged && (a ?? b)?.type !== 'directory') this.files += 1;
    if (stateOf(a) === stateOf(b)) return;
    const recipe = task?.node.recipe;
    const key = `${recipe?.id} ${path.basename(name)}`;
    // What an image takes from a recipe is an archive of all that it installed.
    if (staged && this.#listed.has(task.details.stages === 'runtime' ? `${recipe?.id}` : key))
      return;
    this.#listed.add(key).add(`${recipe?.id}`);
    const origin = task && this.#originOf(task, a, b);
    this.differences.push({
      path: shown(name),
      directory,
      recipe: recipe?.pn,
      task: origin?.name,
      multiconfig: recipe?.multiconfig || undefined,
      output: task?.label,
      findings: await locate(a, b),
      suspects: origin ? this.#suspectsFor(origin) : [],
    });
  }

  /** The recipe's first task after which both builds had these very contents. */
  #originOf(task: Task, a: Entry | undefined, b: Entry | undefined): Task {
    if (a?.type !== 'file' || b?.type !== 'file' || a.content === b.content) return task;
    return (
      this.#earlierTasks(task).find(
        (earlier) =>
          this.#wrote(this.first, earlier).has(a.content) &&
          this.#wrote(this.second, earlier).has(b.content) &&
          this.#differingWork(earlier).length > 0,
      ) ?? task
    );
  }

  #wrote({ written }: Trial, task: Task): ReadonlySet<string> {
    const files = written.get(task.label);
    const checksums = this.#checksums.get(files) ?? new Set(files?.values());
    this.#checksums.set(files, checksums);
    return checksums;
  }

  #earlierTasks(task: Task): Task[] {
    const ancestors = ancestorsOf(task);
    return this.second.tasks.filter(
      (other) => other.recipe === task.recipe && ancestors.has(other),
    );
  }

  /** Logs are left out, since they always differ and nothing reads them. */
  #differingWork(task: Task): RawPath[] {
    const known = this.#differing.get(task);
    if (known) return known;
    const [left, right] = [this.first, this.second].map(({ written }) => written.get(task.label));
    const names = [...new Set([...(left?.keys() ?? []), ...(right?.keys() ?? [])])].filter(
      (name) =>
        left?.get(name) !== right?.get(name) && !/[._-]log(\.txt|\.yaml)?$|\/\.git\//i.test(name),
    );
    this.#differing.set(task, names);
    return names;
  }

  #suspectsFor(task: Task): Suspect[] {
    const upstream = new Set(
      [...ancestorsOf(task)]
        .filter(({ recipe }) => recipe !== task.recipe)
        .map(({ label }) => label),
    );
    const inputs = this.differences
      .filter(({ output = '' }) => upstream.has(output))
      .map(({ output = '', path: name }) => ({ task: output, path: name }));
    const work = this.#earlierTasks(task).flatMap((earlier) =>
      this.#differingWork(earlier)
        .slice(0, MOST_SUSPECTS)
        .map((name) => ({ task: earlier.label, path: `\${WORKDIR}${shown(name)}` })),
    );
    return [...inputs, ...work].slice(0, MOST_SUSPECTS);
  }
}
