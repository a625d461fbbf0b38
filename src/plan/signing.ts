import { fail, messageOf } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { pythonRegex } from '../common/python-regex.js';
import type { Setup } from '../metadata/configuration.js';
import { environmentHash, taskHash } from './signature.js';
import type { PythonSigning } from './python-signing.js';
import type { Task } from './task.js';

/** What BB_SIGNATURE_HANDLER chooses. */
export interface Signing {
  /** Gives every task its signature. */
  sign(): Promise<void>;
  /**
   * A task's output is that of an earlier run: later tasks are signed again with that run's hash,
   * unless `inPlace` already.
   */
  equate(task: Task, unihash: string, inPlace: readonly Task[]): Promise<void>;
  /** What a task's own copy of a generator written in Python needs. */
  state(): Promise<unknown>;
  /** Passes on the words given to -S. */
  dump(options: readonly string[]): Promise<void>;
}

export const BUILT_IN_HANDLERS = ['noop', 'basic', 'basichash'];

export function hashEnvironments(tasks: readonly Task[], thorough: boolean): void {
  for (const task of tasks) {
    const upstream = task.signature.hashed.map((dependency) => dependency.environmentHash);
    task.environmentHash = environmentHash(
      task.image?.identity ?? '',
      thorough ? task.files : [],
      upstream,
    );
  }
}

/**
 * BitBake's own three handlers. Only basichash puts the hash in the stamp, so only it reruns what
 * has changed.
 */
export class BuiltInSigning implements Signing {
  readonly #tasks: readonly Task[];
  readonly #handler: string;
  readonly #release: string;
  readonly #python: PythonSigning;
  #started: Promise<PythonSigning> | undefined;
  readonly #ignored: RegExp | undefined;
  readonly #equivalent = new Map<Task, { taskHash: string; unihash: string }>();

  constructor(tasks: readonly Task[], handler: string, setup: Setup, python: PythonSigning) {
    const [{ settings, origins }] = setup.configurations;
    this.#release = setup.python.version;
    this.#python = python;
    this.#tasks = tasks;
    this.#handler = handler;
    try {
      this.#ignored = settings.BB_TASKHASH_IGNORE_TASKS
        ? pythonRegex(settings.BB_TASKHASH_IGNORE_TASKS)
        : undefined;
    } catch (error) {
      fail(
        'bad-value',
        `BB_TASKHASH_IGNORE_TASKS is not a regular expression: ${messageOf(error)}`,
        {
          position: origins['BB_TASKHASH_IGNORE_TASKS'],
          remedy: "Use Python's syntax.",
        },
      );
    }
  }

  async sign(): Promise<void> {
    const ignored = (task: Task): boolean =>
      this.#ignored !== undefined && task.node.recipe.pn.search(this.#ignored) >= 0;
    for (const task of this.#tasks) {
      const hashed = ignored(task)
        ? task.dependencies
        : task.dependencies.filter((dependency) => !ignored(dependency));
      const dependencies = hashed.map(({ label, node, signature }) => ({
        label,
        id: node.id,
        unihash: signature.unihash,
      }));
      const hash =
        this.#handler === 'noop'
          ? sha256(task.node.id)
          : taskHash({
              release: this.#release,
              baseHash: task.details.baseHash,
              dependencies,
              files: task.files,
              taint: task.taint,
            });
      const known = this.#equivalent.get(task);
      const unihash = known?.taskHash === hash ? known.unihash : hash;
      const { stamp } = task.recipe.details;
      const marker = (name: string): string | undefined =>
        stamp
          ? [stamp, name, this.#handler === 'basichash' && unihash, task.details.stampExtra]
              .filter(Boolean)
              .join('.')
          : undefined;
      task.signature = {
        taskHash: hash,
        unihash,
        hashed,
        marker: marker(task.name),
        setsceneMarker: marker(`${task.name}_setscene`),
      };
    }
  }

  equate(task: Task, unihash: string): Promise<void> {
    this.#equivalent.set(task, { taskHash: task.signature.taskHash, unihash });
    return this.sign();
  }

  async dump(options: readonly string[]): Promise<void> {
    return (await this.#mirror()).dump(options);
  }

  async state(): Promise<unknown> {
    return (await this.#mirror()).state();
  }

  /** Python has the same handlers, for the few things that need one of its objects. */
  #mirror(): Promise<PythonSigning> {
    return (this.#started ??= this.#python.start().then(() => this.#python));
  }
}
