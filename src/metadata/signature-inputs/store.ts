import { byText } from '../../common/text.js';
import { Blobs } from './blobs.js';
import type { SignatureInput, SignatureInputs } from './format.js';
import { SecretKey } from './secret-key.js';

type Rows = readonly (readonly [name: string, input: SignatureInput])[];

export interface RecipeSignatureInputs {
  readonly common: SignatureInputs;
  /** For tasks that are signed with their `task-` override in force. */
  readonly byTask: ReadonlyMap<string, SignatureInputs>;
}

interface Manifest {
  /**
   * What one class or configuration file defines is the same in most recipes, so each file's share
   * is a blob.
   */
  readonly parts: readonly string[];
  readonly own: Rows;
  readonly byTask: readonly (readonly [task: string, rows: Rows])[];
}

/** A smaller part is not worth a file. */
const LEAST_PART = 1500;
const MOST_REMEMBERED = { parts: 400, recipes: 16 };

/** Stores and loads the signature inputs of recipes, under one digest for each. */
export class SignatureInputStore {
  readonly blobs: Blobs;
  readonly key: SecretKey;
  readonly #parts = new Map<string, Rows>();
  readonly #recipes = new Map<string, RecipeSignatureInputs | undefined>();

  constructor(journal: string) {
    this.blobs = new Blobs(journal);
    this.key = new SecretKey(journal);
  }

  save({ common, byTask }: RecipeSignatureInputs): string | undefined {
    const parts: string[] = [];
    const own: Rows[] = [];
    for (const [file, rows] of groupedByFile(common)) {
      const json = file && JSON.stringify(rows);
      const digest = json.length >= LEAST_PART ? this.blobs.put(json) : undefined;
      if (digest) parts.push(digest);
      else own.push(rows);
    }
    const differing = (signatureInputs: SignatureInputs): Rows =>
      [...signatureInputs].filter(
        ([name, input]) => JSON.stringify(input) !== JSON.stringify(common.get(name)),
      );
    const manifest: Manifest = {
      parts,
      own: own.flat(),
      byTask: [...byTask].map(([task, all]) => [task, differing(all)]),
    };
    return this.blobs.put(JSON.stringify(manifest));
  }

  load(digest: string): RecipeSignatureInputs | undefined {
    if (!this.#recipes.has(digest))
      remember(this.#recipes, digest, this.#read(digest), MOST_REMEMBERED.recipes);
    return this.#recipes.get(digest);
  }

  ofTask(digest: string | undefined, task: string): SignatureInputs | undefined {
    const recipe = digest ? this.load(digest) : undefined;
    return recipe?.byTask.get(task) ?? recipe?.common;
  }

  /** The digests of the other blobs that a recipe's manifest refers to. */
  partsOf(digest: string): readonly string[] {
    return (this.blobs.get(digest) as Manifest | undefined)?.parts ?? [];
  }

  #read(digest: string): RecipeSignatureInputs | undefined {
    const manifest = this.blobs.get(digest) as Manifest | undefined;
    if (!manifest) return undefined;
    const common = new Map(manifest.own);
    for (const part of manifest.parts) {
      const rows = this.#parts.get(part) ?? (this.blobs.get(part) as Rows | undefined);
      // A part is missing. Dropping the manifest has the recipe signed again, which restores the
      // part.
      if (!rows) return void this.blobs.drop(digest);
      remember(this.#parts, part, rows, MOST_REMEMBERED.parts);
      for (const [name, input] of rows) common.set(name, input);
    }
    return {
      common,
      byTask: new Map(manifest.byTask.map(([task, rows]) => [task, new Map([...common, ...rows])])),
    };
  }
}

function groupedByFile(signatureInputs: SignatureInputs): Map<string, Rows> {
  const groups = new Map<string, [string, SignatureInput][]>();
  for (const [name, input] of [...signatureInputs].sort(([a], [b]) => byText(a, b))) {
    const file = input.expanded ? '' : (input.places?.at(-1)?.[0] ?? '');
    const group = groups.get(file) ?? [];
    group.push([name, input]);
    groups.set(file, group);
  }
  return groups;
}

/** Keeps the most recently used. */
function remember<T>(known: Map<string, T>, key: string, value: T, most: number): void {
  known.delete(key);
  known.set(key, value);
  if (known.size > most) known.delete(known.keys().next().value as string);
}
