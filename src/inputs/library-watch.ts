import { statusOf } from './file-version.js';

/**
 * Notices an edit to the layers' Python libraries during a build, even one that is taken back: a
 * container that started meanwhile has imported it.
 */
export class LibraryWatch {
  readonly #changedAt = new Map<string, number | undefined>();
  #edited: string | undefined;

  /** `readAt` is when the build began to read the files. */
  constructor(files: readonly string[], readAt: number) {
    for (const file of files) {
      const time = statusOf(file)?.ctimeMs;
      this.#changedAt.set(file, time);
      // A time in the future comes from another machine's clock.
      if (time && time > readAt + 1 && time <= Date.now()) this.#edited = file;
    }
  }

  editedFile(): string | undefined {
    for (const [file, time] of this.#edited ? [] : this.#changedAt)
      if (statusOf(file)?.ctimeMs !== time) this.#edited = file;
    return this.#edited;
  }
}
