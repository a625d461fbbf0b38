import path from 'node:path';
import { errorCode, fail, type Position } from '../common/diagnostic.js';
import { writeFileAtomically } from '../common/paths.js';
import { readRegularFile } from '../common/regular-file.js';
import { formatLock, parseLock, type ImagePin, type Pins } from './lock-format.js';

export type { ImagePin } from './lock-format.js';

function readText(file: string): string {
  try {
    return readRegularFile(file).toString();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return '';
    throw error;
  }
}

/** A project's bakebox.lock. The file is created by the first pin. */
export class LockFile {
  #pins: Pins;
  #writing: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly path: string,
    readonly frozen: boolean,
    pins: Pins,
  ) {
    this.#pins = pins;
  }

  /** With `frozen`, whatever would change the file is an error. */
  static async open(
    file: string,
    { frozen = false }: { frozen?: boolean } = {},
  ): Promise<LockFile> {
    const absolute = path.resolve(file);
    return new LockFile(absolute, frozen, await parseLock(absolute, readText(absolute)));
  }

  /**
   * How the file spells an image's name: a Dockerfile's path is relative, so that the project can
   * move.
   */
  imageKey(name: string): string {
    if (!path.isAbsolute(name)) return name;
    const relative = path.relative(path.dirname(this.path), name);
    return relative.startsWith('../') ? relative : `./${relative}`;
  }

  /** The pinned images, by names that an executor takes. */
  imageNames(): string[] {
    return [...this.#pins.images.keys()].map((key) =>
      key.startsWith('.') ? path.resolve(path.dirname(this.path), key) : key,
    );
  }

  image(name: string): ImagePin | undefined {
    return this.#pins.images.get(this.imageKey(name));
  }

  /** The line that pins an image. */
  imagePosition(name: string): Position {
    return this.positionOf(this.imageKey(name));
  }

  positionOf(key: string): Position {
    const starts = [`${key}:`, `"${key}":`, `'${key}':`];
    const index = readText(this.path)
      .split('\n')
      .findIndex((line) => starts.some((start) => line.trim().startsWith(start)));
    return { file: this.path, line: index < 0 ? undefined : index + 1 };
  }

  async pinImage(name: string, pin: ImagePin): Promise<void> {
    const key = this.imageKey(name);
    await this.#update(`the image ${key}`, ({ images }) => images.set(key, pin));
  }

  revision(key: string): string | undefined {
    return this.#pins.revisions.get(key);
  }

  /** Adds or replaces these revisions, and keeps the others. */
  async pinRevisions(
    revisions: ReadonlyMap<string, string> | Readonly<Record<string, string>>,
  ): Promise<void> {
    const entries: [string, string][] =
      revisions instanceof Map ? [...revisions] : Object.entries(revisions);
    const changed = entries.filter(([key, revision]) => this.revision(key) !== revision);
    if (changed.length === 0) return;
    await this.#update(`the revision of ${changed.map(([key]) => key).join(', ')}`, (pins) => {
      for (const [key, revision] of changed) pins.revisions.set(key, revision);
    });
  }

  async dropRevisions(unwanted: (key: string) => boolean): Promise<void> {
    const keys = [...this.#pins.revisions.keys()].filter(unwanted);
    if (keys.length > 0)
      await this.#update(keys.join(', '), ({ revisions }) =>
        keys.forEach((key) => revisions.delete(key)),
      );
  }

  /** Fails if the file is frozen. Call it before slow work whose result would have to be pinned. */
  refuseIfFrozen(
    subject: string,
    remedy = 'Run the command once without --locked, and commit the lock file.',
  ): void {
    if (!this.frozen) return;
    fail(
      'lock-frozen',
      `${subject} is not pinned as it is now, and --locked forbids changing the lock file`,
      {
        position: { file: this.path },
        remedy,
      },
    );
  }

  /**
   * Starts from the file as it is now, since another command may have pinned something meanwhile.
   */
  #update(subject: string, change: (pins: Pins) => void): Promise<void> {
    const write = async (): Promise<void> => {
      const pins = await parseLock(this.path, readText(this.path));
      const before = formatLock(pins);
      change(pins);
      const after = formatLock(pins);
      if (after !== before) {
        this.refuseIfFrozen(subject);
        writeFileAtomically(this.path, after);
      }
      this.#pins = pins;
    };
    const written = this.#writing.then(write, write);
    this.#writing = written;
    return written;
  }
}
