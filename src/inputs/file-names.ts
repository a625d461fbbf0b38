import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';

// A file's name need not be UTF-8. As in Python, a byte that is not is kept as a lone surrogate.

const FIRST_ESCAPE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

function asText(name: Buffer): string {
  if (isUtf8(name)) return name.toString();
  return String.fromCharCode(
    ...[...name].map((byte) => (byte < 0x80 ? byte : FIRST_ESCAPE + byte)),
  );
}

/** The path as `fs` takes it. */
export function asBytes(file: string): string | Buffer {
  if (!ESCAPED_BYTE.test(file)) return file;
  return Buffer.concat(
    file
      .split(ESCAPED_BYTE)
      .map((part, at) => Buffer.from(at % 2 ? [part.charCodeAt(0) - FIRST_ESCAPE] : part)),
  );
}

/** The names in a folder, sorted. */
export function namesIn(folder: string): string[] {
  const names = fs.readdirSync(asBytes(folder));
  if (!names.some((name) => name.includes('\ufffd'))) return names.sort();
  return fs.readdirSync(asBytes(folder), 'buffer').map(asText).sort();
}
