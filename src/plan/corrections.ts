import fs from 'node:fs';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import { byText } from '../common/text.js';
import { filesHash } from './signature.js';
import type { Task } from './task.js';

/** Must be raised whenever equal inputs would get another `unsignedHashOf`. */
const VERSION = 1;
const MOST_ENTRIES = 50_000;
/** Stands for a task hash that has been seen with two different sets of inputs. */
const AMBIGUOUS = '';

const short = (text: string): string => sha256(text).slice(0, 12);

function unsignedHashOf({ details, files, signature }: Task): string {
  const upstream = new Set(signature.hashed.flatMap(({ correction }) => correction ?? []));
  return short([details.unsignedHash, filesHash(files), ...[...upstream].sort(byText)].join());
}

/**
 * For layers written for BitBake, whose task hashes miss some changes: a file that moves between
 * two folders, a library's constant, a variable that goes from unset to empty. This remembers what
 * else each task hash stood for in this build directory. If one comes to stand for something new,
 * the task gets a `correction`. That goes into its stamp, and it is no longer restored, since
 * sstate cannot tell the two apart.
 */
export class Corrections {
  readonly #file: string;
  readonly #seen: Map<string, string>;
  readonly #used = new Set<string>();
  #changed = false;

  constructor(file: string) {
    this.#file = file;
    this.#seen = new Map(read(file));
  }

  /** The task's dependencies must have their corrections already. */
  of(task: Task): string | undefined {
    const { marker, taskHash, unihash } = task.signature;
    // Where stamps do not have the hash in them, no change makes a task run.
    if (!marker?.includes(unihash) || task.nostamp) return undefined;
    const key = short(`${task.label} ${taskHash}`);
    const unsigned = unsignedHashOf(task);
    const earlier = this.#seen.get(key);
    const now = (earlier ?? unsigned) === unsigned ? unsigned : AMBIGUOUS;
    this.#changed ||= now !== earlier;
    this.#seen.set(key, now);
    this.#used.add(key);
    return now === AMBIGUOUS ? unsigned : undefined;
  }

  save(): void {
    if (!this.#changed) return;
    const isNeeded = ([key, value]: [string, string]): number =>
      Number(value === AMBIGUOUS || this.#used.has(key));
    const seen = [...this.#seen].sort((a, b) => isNeeded(a) - isNeeded(b));
    const kept = seen.slice(-Math.max(MOST_ENTRIES, this.#used.size));
    writeFileAtomically(this.#file, JSON.stringify({ version: VERSION, seen: kept }));
    this.#changed = false;
  }
}

function read(file: string): [string, string][] {
  try {
    const { version, seen } = JSON.parse(fs.readFileSync(file, 'utf8'));
    return version === VERSION && seen.every(Array.isArray) ? seen : [];
  } catch {
    return [];
  }
}
