import fs from 'node:fs';
import path from 'node:path';
import { fail, type Diagnostic } from '../../common/diagnostic.js';
import { glob } from '../../common/glob.js';
import { cacheDirectory, type Environment } from '../../common/paths.js';
import { taskName } from '../../datastore/tasks.js';
import { Comparison } from '../../explain/comparison.js';
import { Journal, journalFile } from '../../explain/journal.js';
import { readSigdata } from '../../explain/sigdata.js';
import { SigdataSearch, treeAround } from '../../explain/sigdata-search.js';
import { dumpOf, headingOf, type Difference, type Dump } from '../../explain/signature-text.js';
import type { Link, Signature } from '../../explain/signature.js';
import { journalDirectory, journalsDirectory } from '../../metadata/signature-inputs/blobs.js';
import { qualify } from '../../plan/graph.js';
import { parseTarget } from '../../plan/targets.js';
import type { Workspace } from '../../engine/workspace.js';

const HASH = /^[\da-f]{4,64}$/;

export interface DiffsigsRequest {
  /** One or two files or hashes; with `task`, a recipe and a task. */
  readonly words: readonly string[];
  readonly task: boolean;
  readonly cwd: string;
  readonly env: Environment;
  readonly warn: (diagnostic: Diagnostic) => void;
  /** Files, and hashes that a journal knows, need no project. */
  readonly inWorkspace: <T>(work: (workspace: Workspace) => Promise<T>) => Promise<T>;
}

/** What one signature is made of, or the root causes of the difference between two. */
export async function diffsigs(request: DiffsigsRequest): Promise<Dump | Difference> {
  const { words, task } = request;
  if (task && words.length !== 2)
    fail('usage', '-t takes a recipe and a task', {
      remedy: 'Write `bakebox diffsigs -t RECIPE TASK`.',
    });
  const library = new Library(request);
  try {
    const signatures: Signature[] = [];
    if (task) signatures.push(...(await library.lastTwo(words[0] ?? '', taskName(words[1] ?? ''))));
    else for (const word of words) signatures.push(await library.named(word));
    const [before, after] = signatures as [Signature, Signature?];
    if (!after) return dumpOf(before);
    const comparison = new Comparison({
      follow: (label, link) => library.linked(label, link),
      most: Infinity,
    });
    return {
      before: headingOf(before),
      after: headingOf(after),
      causes: await comparison.causes(before, after),
    };
  } finally {
    await library.close();
  }
}

/** The available signatures: in the journals of all projects, and in files. */
class Library {
  readonly #request: DiffsigsRequest;
  #journals: Promise<Journal[]> | undefined;
  #search = new SigdataSearch([]);
  readonly #read = new Map<string, Promise<Signature | undefined>>();

  constructor(request: DiffsigsRequest) {
    this.#request = request;
  }

  async named(word: string): Promise<Signature> {
    const file = path.resolve(this.#request.cwd, word);
    if (fs.existsSync(file)) return this.#fromFile(file);
    if (!HASH.test(word)) {
      fail('no-signature', `${word} is neither a file nor a hash`, {
        remedy:
          'Name a .sigdata or .siginfo file, or four or more digits of a hash. For a recipe and a task, add -t.',
      });
    }
    const recorded = (
      await Promise.all((await this.#open()).map((journal) => journal.signaturesByHash(word)))
    ).flat();
    for (const hash of ['taskHash', 'unihash'] as const) {
      const matches = recorded
        .filter((each) => each[hash].startsWith(word))
        .sort((a, b) => (a.at ?? 0) - (b.at ?? 0));
      if (matches.length > 0)
        return onlyOne(word, new Map(matches.map((each) => [each[hash], each])));
    }
    if (this.#search.find(word).size === 0)
      this.#lookIn((await this.#request.inWorkspace(placesOf)).trees);
    return this.#fromFile(onlyOne(word, this.#search.find(word)));
  }

  /** From the task's last runs, and from what `bitbake -S` has written. The earlier comes first. */
  async lastTwo(recipe: string, task: string): Promise<Signature[]> {
    const { trees, stamps, label, directory } = await this.#request.inWorkspace((workspace) =>
      placesOf(workspace, recipe),
    );
    this.#lookIn(trees);
    const journal = (await this.#open()).find((each) => each.directory === directory);
    const [attempt] = (await journal?.attempts([{ label: `${label}:${task}` }])) ?? [];
    const [last, previous] = await Promise.all(
      [attempt?.signature, attempt?.previous].map((id) => journal?.signature(id)),
    );
    const recorded = [previous, last].flatMap((each) => each ?? []);
    const dated = recorded.map((signature) => ({
      signature,
      at: signature === last ? (attempt?.at ?? 0) : (signature.at ?? 0),
    }));
    for (const file of sigdataFiles(stamps, task)) {
      const signature = await readSigdata(file, `${label}:${task}`);
      const at = fs.statSync(file).mtimeMs;
      const known = dated.findLast((each) => each.signature.taskHash === signature.taskHash);
      if (known) known.at = Math.max(known.at, at);
      else dated.push({ signature, at });
    }
    if (dated.length >= 2)
      return dated
        .sort((a, b) => a.at - b.at)
        .slice(-2)
        .map(({ signature }) => signature);
    return fail(
      'no-signature',
      `${dated.length === 0 ? 'no' : 'only one'} signature of ${label}:${task} is on record`,
      {
        details: dated.map(({ signature }) => signature.taskHash),
        remedy: `Each build that runs it records one. To compare the last with the present, use \`bakebox why ${label}:${task}\`.`,
      },
    );
  }

  linked(label: string, link: Link): Promise<Signature | undefined> {
    const key = `${label} ${link.id ?? link.hash}`;
    const known = this.#read.get(key) ?? this.#findLinked(label, link);
    this.#read.set(key, known);
    return known;
  }

  async close(): Promise<void> {
    await Promise.all(((await this.#journals) ?? []).map((journal) => journal.close()));
  }

  async #findLinked(label: string, { id, hash }: Link): Promise<Signature | undefined> {
    const [file] = id ? [] : this.#search.find(hash).values();
    if (file) return readSigdata(file, label).catch(() => undefined);
    for (const journal of await this.#open()) {
      const found = id ? await journal.signature(id) : (await journal.signaturesByHash(hash))[0];
      if (found) return found;
    }
    return undefined;
  }

  #fromFile(file: string): Promise<Signature> {
    this.#lookIn([treeAround(file)]);
    return readSigdata(file);
  }

  #lookIn(trees: readonly string[]): void {
    this.#search = new SigdataSearch([...this.#search.roots, ...trees]);
  }

  #open(): Promise<Journal[]> {
    const top = journalsDirectory(cacheDirectory(this.#request.env));
    const directories = (): string[] =>
      (fs.existsSync(top) ? fs.readdirSync(top) : []).map((name) => path.join(top, name));
    return (this.#journals ??= Promise.all(
      directories()
        .filter((directory) => fs.existsSync(journalFile(directory)))
        .map((directory) => Journal.open(directory, this.#request.warn)),
    ));
  }
}

function onlyOne<T>(prefix: string, found: ReadonlyMap<string, T>): T {
  const [first] = found.values();
  if (found.size > 1) {
    const details = [...found.keys()].slice(0, 10);
    fail('no-signature', `several hashes begin with ${prefix}`, {
      details,
      remedy: 'Give more digits.',
    });
  }
  return (
    first ??
    fail('no-signature', `no signature on record begins with ${prefix}`, {
      remedy:
        '`bakebox build --json` shows the signature of each task, and `bakebox bitbake -S none TARGET` writes them to files.',
    })
  );
}

/** Those of the recipe's other versions too. */
function sigdataFiles(stamps: readonly string[], task: string): string[] {
  return [...new Set(stamps.flatMap((stamp) => glob(`${stamp}.${task}.sigdata.*`)))];
}

/** Where the project keeps signatures, and those of one recipe. */
async function placesOf(
  workspace: Workspace,
  target?: string,
): Promise<{
  trees: string[];
  directory: string;
  label: string;
  stamps: string[];
}> {
  const { variablesOf } = await import('../../engine/inspect.js');
  const names = ['STAMP', 'STAMPCLEAN', 'SSTATE_DIR', 'PN'];
  const found = await variablesOf(
    workspace,
    { target },
    names.map((name) => ({ name, expand: true })),
  );
  const [stamp = '', stampClean = '', sstate = '', pn = ''] = found.map(({ value }) => value);
  const absolute = (paths: string[]): string[] => paths.filter((each) => path.isAbsolute(each));
  return {
    trees: absolute([stamp && treeAround(stamp), sstate]),
    directory: workspace.aliases.reveal(journalDirectory(workspace.metadata.request)),
    label: qualify(parseTarget(target ?? '').multiconfig ?? '', pn),
    stamps: absolute([stamp, stampClean]),
  };
}
