// The cache keeps no times, as outputs must not depend on them. But `make` does, so a work
// directory travels with its own.
import fs from 'node:fs';
import { native, rawPath, walk, type RawPath } from '../store/walk.js';

/** When each entry of a directory was modified, in milliseconds since 1970. */
export type Times = readonly (readonly [relative: RawPath, modified: number])[];

export async function readTimes(directory: string): Promise<Times> {
  const times: [RawPath, number][] = [];
  await walk(
    rawPath(directory),
    ({ relative, status }) => void times.push([relative, status.mtimeMs]),
  );
  return times;
}

export function writeTimes(directory: string, times: Times): void {
  const root = rawPath(directory);
  for (const [relative, modified] of times) {
    // Node cuts a time down to whole microseconds, and the half keeps a rounding error from losing
    // one.
    const seconds = (Math.round(modified * 1000) + 0.5) / 1e6;
    fs.lutimesSync(native(root + relative), seconds, seconds);
  }
}
