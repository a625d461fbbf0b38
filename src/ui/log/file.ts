import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../../common/diagnostic.js';

export interface LogFileOptions {
  readonly overwrite?: boolean;
  /** With both, a full file moves to NAME.1, that to NAME.2, and so on. */
  readonly maxBytes?: number;
  readonly backupCount?: number;
}

/**
 * A log that is written as the build goes. One that can no longer be written is reported once, and
 * the build goes on.
 */
export class LogFile {
  #fd: number | undefined;

  constructor(
    readonly file: string,
    private readonly options: LogFileOptions,
    private readonly warn: (text: string) => void,
  ) {
    try {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      if (options.overwrite) fs.writeFileSync(file, '');
      this.#fd = fs.openSync(file, 'a');
    } catch (error) {
      fail('log-file', `cannot write the log ${file}: ${messageOf(error)}`, {
        remedy: 'Name a file that you can write.',
      });
    }
  }

  write(text: string): void {
    if (this.#fd === undefined) return;
    try {
      const { maxBytes, backupCount } = this.options;
      const size = maxBytes && backupCount ? fs.fstatSync(this.#fd).size : 0;
      if (size > 0 && size + Buffer.byteLength(text) > (maxBytes ?? 0))
        this.#rotate(backupCount ?? 0);
      fs.writeFileSync(this.#fd, text);
    } catch (error) {
      this.close();
      this.warn(`WARNING: the log ${this.file} ends here: ${messageOf(error)}\n`);
    }
  }

  close(): void {
    if (this.#fd !== undefined) fs.closeSync(this.#fd);
    this.#fd = undefined;
  }

  #rotate(backups: number): void {
    this.close();
    for (let number = backups; number > 0; number -= 1) {
      const newer = number > 1 ? `${this.file}.${number - 1}` : this.file;
      if (fs.existsSync(newer)) fs.renameSync(newer, `${this.file}.${number}`);
    }
    this.#fd = fs.openSync(this.file, 'a');
  }
}
