import fs from 'node:fs';

/** At most this many bytes from the end of a text file. Undefined if it cannot be read. */
export function endOfFile(
  file: string,
  mostBytes: number,
): { text: string; isWhole: boolean } | undefined {
  let fd: number | undefined;
  try {
    fd = fs.openSync(file, 'r');
    const { size } = fs.fstatSync(fd);
    const buffer = Buffer.alloc(Math.min(size, mostBytes));
    fs.readSync(fd, buffer, 0, buffer.length, size - buffer.length);
    return { text: buffer.toString(), isWhole: size === buffer.length };
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}
