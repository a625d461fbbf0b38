import type { Metadata } from '../metadata/metadata.js';
import type { Plan } from './plan.js';
import type { SignatureHandler } from './signature-handler.js';
import type { Task } from './task.js';
import { isSignedByBitBake } from '../inputs/file-checksums.js';
import { byText } from '../common/text.js';

/**
 * By a task's index: its hashes, the indexes of the dependencies that count, and its two markers.
 */
type Row = [
  index: number,
  taskHash: string,
  unihash: string,
  hashed: number[],
  marker: string | null,
  setsceneMarker: string | null,
];

/**
 * A signature handler that the metadata defines, as a subclass of one in `bb.siggen`. See
 * bakebox/signing.py.
 */
export class PythonSigning implements SignatureHandler {
  readonly #tasks: readonly Task[];
  readonly #metadata: Pick<Metadata, 'callPython'>;
  readonly #providers: Plan['providers'];
  #state: Promise<unknown> | undefined;

  constructor(
    tasks: readonly Task[],
    metadata: Pick<Metadata, 'callPython'>,
    providers: Plan['providers'],
  ) {
    this.#tasks = tasks;
    this.#metadata = metadata;
    this.#providers = providers;
  }

  async sign(): Promise<void> {
    this.#apply(await this.start());
  }

  /** Has Python make its generator and sign every task. */
  start(): Promise<Row[]> {
    const index = new Map(this.#tasks.map((task, at) => [task, at]));
    const recipes = [...new Map(this.#tasks.map((task) => [task.node.recipe, task.recipe]))].map(
      ([recipe, { source, details }]) => ({
        source,
        id: recipe.id,
        multiconfig: recipe.multiconfig,
        pn: recipe.pn,
        version: [recipe.pe, recipe.pv, recipe.pr],
        provides: recipe.provides,
        runtime: Object.fromEntries(
          recipe.packages.map((name) => [
            name,
            {
              rdepends: [...recipe.rdepends, ...(recipe.runtime[name]?.rdepends ?? [])],
              rrecommends: [...recipe.rrecommends, ...(recipe.runtime[name]?.rrecommends ?? [])],
            },
          ]),
        ),
        stamp: details.stamp,
        stampClean: details.stampClean,
        hashFilename: details.hashFilename,
        inherits: details.inherits,
      }),
    );
    const tasks = this.#tasks.map((task) => [
      task.node.id,
      task.details.baseHash,
      task.dependencies.map((dependency) => index.get(dependency)),
      task.files
        .filter(isSignedByBitBake)
        .sort((a, b) => byText(a.md5, b.md5) || byText(a.path, b.path))
        .map(({ path, md5 }) => [path, md5]),
      task.taint && (task.nostamp ? `nostamp:${task.taint}` : task.taint),
      task.details.stampExtra,
      task.restoredBy === 'setscene',
    ]);
    const virtuals = [...this.#providers].map(([multiconfig, chosen]) => [
      multiconfig,
      [...chosen]
        .filter(([name]) => name.startsWith('virtual/'))
        .map(([name, { id, pn }]) => [name, id, pn]),
    ]);
    return this.#metadata.callPython<Row[]>('signing.sign', [recipes, tasks, virtuals]);
  }

  async equate(task: Task, unihash: string, inPlace: readonly Task[]): Promise<void> {
    this.#apply(
      await this.#metadata.callPython<Row[]>('signing.equate', [
        task.node.id,
        unihash,
        inPlace.map(({ node }) => node.id),
      ]),
    );
  }

  state(): Promise<unknown> {
    return (this.#state ??= this.#metadata.callPython('signing.state', []));
  }

  dump(options: readonly string[]): Promise<void> {
    return this.#metadata.callPython('signing.dump', [options]);
  }

  #apply(rows: readonly Row[]): void {
    this.#state = undefined;
    for (const [at, taskHash, unihash, hashed, marker, setsceneMarker] of rows) {
      (this.#tasks[at] as Task).signature = {
        taskHash,
        unihash,
        hashed: hashed.map((other) => this.#tasks[other] as Task),
        marker: marker ?? undefined,
        setsceneMarker: setsceneMarker ?? undefined,
      };
    }
  }
}
