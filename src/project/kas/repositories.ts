import { BakeboxError, fail } from '../../common/diagnostic.js';
import { valueAt } from '../documents.js';
import { Checkouts } from '../git/checkouts.js';
import type { GitSource } from '../git/source.js';
import { baseOf, headOf } from '../git/state.js';
import type { SettleOptions } from '../settle-options.js';
import { suggest } from '../suggest.js';
import type { KasChoice } from './choice.js';
import { expandIncludes, type Expansion, type Home } from './includes.js';
import { patchEntries, readPatches } from './patches.js';
import { refuseUnpinned } from './pins.js';
import { repoOf, type Repo } from './repos.js';

/** How often an included file may move a repository that files are included from. */
const MOST_ROUNDS = 4;

export interface Loaded extends Expansion {
  readonly repos: readonly Repo[];
}

/** Makes repositories ready to be included from, or says that it cannot. */
type Provide = (sources: readonly GitSource[]) => Promise<boolean>;

const sourcesOf = (repos: readonly Repo[]): GitSource[] =>
  repos.flatMap(({ source }) => source ?? []);

/** Reads a kas project, which takes checking out the repositories that it includes files from. */
export class Repositories {
  readonly #checkouts: Checkouts;
  /** The repositories that the last pass included files from. */
  #homes = new Map<string, Home>();

  constructor(
    private readonly choice: KasChoice,
    private readonly settleOptions: SettleOptions,
  ) {
    this.#checkouts = new Checkouts(settleOptions);
  }

  /** The project, with every repository checked out and patched. */
  async settle(): Promise<Loaded> {
    const loaded = (await this.#asItStands()) ?? (await this.#readAfresh());
    const { repos, merged } = loaded;
    if (this.settleOptions.pins === 'frozen') refuseUnpinned(repos, this.choice);
    const entries = new Map(repos.map((repo) => [repo, patchEntries(repo, repos, merged)]));
    await this.#checkouts.settle(
      sourcesOf([...new Set([...entries.values()].flat().map(({ home }) => home))]),
    );
    const read = new Map([...entries].map(([repo, each]) => [repo, each.map(readPatches)]));
    const sources = repos.flatMap((repo) =>
      repo.source
        ? [{ ...repo.source, patches: read.get(repo)?.flatMap(({ patches }) => patches) }]
        : [],
    );
    await this.#checkouts.settle(sources);
    this.#checkouts.reportMoved(sources);
    const patchFiles = [...read.values()].flat().flatMap(({ files }) => files);
    const heads = sources.flatMap(({ directory }) => headOf(directory).files);
    return { ...loaded, sought: [...loaded.sought, ...patchFiles, ...heads] };
  }

  /**
   * Reads the project from the existing checkouts, and keeps the result if they are at the
   * revisions that it asks for. Otherwise a repository would be moved back and forth whenever one
   * included file pins the repository of another.
   */
  async #asItStands(): Promise<Loaded | undefined> {
    try {
      const loaded = await this.#read(async (sources) =>
        sources.every(({ directory }) => headOf(directory).commit),
      );
      return loaded && this.#checkouts.unsettled(this.#includedFrom(loaded)).length === 0
        ? loaded
        : undefined;
    } catch (error) {
      // The right revision may not have this fault.
      if (error instanceof BakeboxError) return undefined;
      throw error;
    }
  }

  async #readAfresh(): Promise<Loaded> {
    let loaded = (await this.#read(async (sources) =>
      this.#checkouts.settle(sources).then(() => true),
    )) as Loaded;
    for (let round = 0; round < MOST_ROUNDS; round += 1) {
      const sources = this.#includedFrom(loaded);
      const before = String(sources.map(baseOf));
      await this.#checkouts.settle(sources);
      if (String(sources.map(baseOf)) === before) return loaded;
      loaded = (await this.#read(async (more) =>
        this.#checkouts
          .settle(more.filter(({ directory }) => !headOf(directory).commit))
          .then(() => true),
      )) as Loaded;
    }
    return fail(
      'include-loop',
      'included files keep changing the revisions of the repositories that they come from',
      {
        position: this.#includedFrom(loaded)[0]?.position,
        remedy: 'Give those revisions in your own file, which outranks them.',
      },
    );
  }

  #includedFrom({ repos }: Loaded): GitSource[] {
    return sourcesOf(repos.filter(({ id }) => this.#homes.has(id)));
  }

  async #read(provide: Provide): Promise<Loaded | undefined> {
    const {
      choice,
      settleOptions: { env, pins },
    } = this;
    for (this.#homes = new Map(); ;) {
      const expansion = await expandIncludes(choice, this.#homes);
      const { merged, missing } = expansion;
      const context = { ...expansion, choice, env, pins };
      const ids = Object.keys(merged.content.repos ?? {});
      const [unknown] = missing;
      if (!unknown) return { ...expansion, repos: ids.map((id) => repoOf(id, context)) };
      // A repository that is not known yet may be defined by a file from one that is.
      const next = [...missing.keys()]
        .filter((id) => valueAt(merged.content, ['repos', id]) !== undefined)
        .map((id) => repoOf(id, context));
      const [name, position] = unknown;
      if (next.length === 0)
        fail('kas-repo', `there is no repo named ${name}`, {
          position,
          remedy: suggest(name, ids, 'repos'),
        });
      if (!(await provide(sourcesOf(next)))) return undefined;
      for (const { id, directory, source } of next)
        this.#homes.set(id, { directory, fetched: source !== undefined });
    }
  }
}
