import fs from 'node:fs';
import { deflateRawSync } from 'node:zlib';

const INTERVAL_MS = 500;
const PART_BYTES = 1 << 18;

/**
 * Passes on a task's log as it grows, in parts that are deflated and in Base64. The first may be
 * empty.
 */
export class LogTail {
  readonly #timer = setInterval(() => this.#catchUp(), INTERVAL_MS);
  #file: string | undefined;
  #sent: number | undefined;

  constructor(private readonly send: (file: string, data: string) => void) {}

  follow(file: string | undefined): void {
    this.#file ??= file;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#catchUp();
  }

  #catchUp(): void {
    if (!this.#file || !fs.existsSync(this.#file)) return;
    const fd = fs.openSync(this.#file, 'r');
    try {
      const buffer = Buffer.allocUnsafe(PART_BYTES);
      for (const { size } = fs.fstatSync(fd); (this.#sent ?? -1) < size;) {
        const length = fs.readSync(fd, buffer, 0, PART_BYTES, this.#sent ?? 0);
        this.#sent = (this.#sent ?? 0) + length;
        this.send(this.#file, deflateRawSync(buffer.subarray(0, length)).toString('base64'));
        if (length === 0) break;
      }
    } finally {
      fs.closeSync(fd);
    }
  }
}
