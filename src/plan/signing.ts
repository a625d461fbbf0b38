import { fail, messageOf } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { pythonRegex } from '../common/python-regex.js';
import { releaseHas, type Release } from '../common/release.js';
import type { Configuration, Setup } from '../metadata/configuration.js';
import { EPOCH, environmentHash, filesHash, taskHash } from './signature.js';
import { PythonSigning } from './python-signing.js';
import type { Task } from './task.js';
import type { Corrections } from './corrections.js';
import type { SignatureHandler } from './signature-handler.js';
import type { Metadata } from '../metadata/metadata.js';
import type { Plan } from './plan.js';

const BUILT_IN_HANDLERS = ['noop', 'basic', 'basichash'];

export const handlerName = ({ settings }: Configuration): string =>
  settings.BB_SIGNATURE_HANDLER || 'noop';

export const isBuiltInHandler = (name: string): boolean => BUILT_IN_HANDLERS.includes(name);

export function chooseSignatureHandler(
  tasks: readonly Task[],
  metadata: Pick<Metadata, 'main' | 'setup' | 'callPython'>,
  providers: Plan['providers'],
): SignatureHandler {
  const name = handlerName(metadata.main);
  const python = new PythonSigning(tasks, metadata, providers);
  return isBuiltInHandler(name) ? new BuiltInSigning(tasks, name, metadata.setup, python) : python;
}

/**
 * Gives each signed task its `environmentHash`. With `corrections`, what BitBake's hashes miss
 * counts only once it is seen to change, so that stamps otherwise follow those hashes.
 */
export function hashEnvironments(tasks: readonly Task[], corrections?: Corrections): void {
  for (const task of tasks) {
    task.correction = corrections?.of(task);
    const hashes = corrections
      ? [task.correction ?? []].flat()
      : [`${EPOCH}`, filesHash(task.files)];
    const upstream = task.signature.hashed.map((dependency) => dependency.environmentHash);
    task.environmentHash = environmentHash(task.image?.identity ?? '', hashes, upstream);
  }
}

/**
 * BitBake's own three handlers. Only basichash puts the hash in the stamp, so only it reruns what
 * has changed.
 */
class BuiltInSigning implements SignatureHandler {
  readonly #tasks: readonly Task[];
  readonly #handler: string;
  readonly #release: Release;
  readonly #python: PythonSigning;
  #started: Promise<PythonSigning> | undefined;
  readonly #ignored: RegExp | undefined;
  readonly #equivalent = new Map<Task, { taskHash: string; unihash: string }>();

  constructor(tasks: readonly Task[], handler: string, setup: Setup, python: PythonSigning) {
    const [{ settings, origins }] = setup.configurations;
    this.#release = setup.python.release;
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
      const isNear = ({ node }: Task): boolean =>
        node.recipe.multiconfig === task.node.recipe.multiconfig ||
        releaseHas(this.#release, 'otherConfigurationsHashed');
      const hashed = task.dependencies.filter(
        (dependency) => isNear(dependency) && (ignored(task) || !ignored(dependency)),
      );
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
    return (await this.#inPython()).dump(options);
  }

  async state(): Promise<unknown> {
    return (await this.#inPython()).state();
  }

  /** Python has the same handlers, for the few things that need one of its objects. */
  #inPython(): Promise<PythonSigning> {
    return (this.#started ??= this.#python.start().then(() => this.#python));
  }
}
