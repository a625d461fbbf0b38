import fs from 'node:fs';
import path from 'node:path';
import { isProtectedDirectory, isWithin, writeFileAtomically } from '../common/paths.js';
import { statusOf } from '../inputs/file-version.js';

// Which part of a TMPDIR is Bakebox's. A marker in it says what was there before the first build.

export const TMPDIR_MARKER = '.bakebox-tmpdir.json';
/** In TMPDIR: the lists of deployed files. */
export const DEPLOYED_LISTS = '.bakebox-deployed';
/** What the built-in layer and OpenEmbedded put in TMPDIR. */
const USUAL_NAMES =
  /^(work|work-shared|stamps|deploy|cache|log|temp|sysroots(-.*)?|hosttools|pkgdata|sstate-control|buildstats|abi_version|saved_tmpdir|\.bakebox-deployed)$/;
/** A stamp, a task's log, a recipe's stamp folder or a sysroot's record. */
const TRACE_OF_A_TASK = /\.do_\w|^stamps$|^\.sysroot\.json$/;
const TRACE_DEPTH = 4;
/** `clean` leaves what builds before this many have made. */
const MOST_BUILDS = 2000;

export interface Tmpdir {
  readonly version: 1;
  /** Whether others may use the folder too. If not, tasks may empty any folder in it. */
  readonly shared: boolean;
  /** The entries that are someone else's. */
  readonly found: readonly string[];
  /** Whether it had been built in before it got its marker. */
  readonly adopted: boolean;
  /** When builds ran tasks, by the clock of its file system. */
  readonly builds?: readonly (readonly [start: number, end: number])[];
}

export interface BuildFacts {
  /** The build directory's `.bakebox`. */
  readonly stateDirectory: string;
  /** Whether tasks can write anywhere in TMPDIR, as with layers written for BitBake. */
  readonly isOpenToTasks: boolean;
}

function entriesOf(directory: string): fs.Dirent[] {
  try {
    return fs.readdirSync(directory, { withFileTypes: true });
  } catch {
    return [];
  }
}

function hasTrace(directory: string, depth: number): boolean {
  return entriesOf(directory).some(
    (entry) =>
      TRACE_OF_A_TASK.test(entry.name) ||
      (depth > 1 && entry.isDirectory() && hasTrace(path.join(directory, entry.name), depth - 1)),
  );
}

function wasBuiltIn(directory: string, { stateDirectory }: BuildFacts): boolean {
  return (
    fs.existsSync(path.join(directory, 'cache/bakebox-recipes.json')) ||
    (fs.existsSync(path.join(stateDirectory, 'stamps.sqlite')) &&
      ['stamps', 'work'].some((name) => hasTrace(path.join(directory, name), TRACE_DEPTH)))
  );
}

/** Whether the folder is newer than Bakebox's first use of the build directory. */
export function isNewerThanState(directory: string, stateDirectory: string): boolean {
  const firstUse = statusOf(stateDirectory)?.birthtimeMs;
  return Boolean(firstUse && (statusOf(directory)?.birthtimeMs ?? 0) >= firstUse);
}

function readMarker(directory: string): Tmpdir | undefined {
  try {
    const marker = JSON.parse(fs.readFileSync(path.join(directory, TMPDIR_MARKER), 'utf8'));
    return marker.version === 1 && Array.isArray(marker.found) ? marker : undefined;
  } catch {
    return undefined;
  }
}

/** From Bakebox's first use of the build directory to the end of its last build there. */
function earlierBuilds({ stateDirectory }: BuildFacts): [number, number] {
  const written = ['stamps.sqlite', 'last-build.json'].map(
    (name) => statusOf(path.join(stateDirectory, name))?.mtimeMs ?? 0,
  );
  return [statusOf(stateDirectory)?.birthtimeMs ?? 0, Math.max(...written)];
}

/** Without a marker, an earlier build is known by its stamps and its parse cache. */
function examine(directory: string, facts: BuildFacts): Tmpdir {
  const names = entriesOf(directory)
    .map(({ name }) => name)
    .filter((name) => name !== TMPDIR_MARKER);
  if (!wasBuiltIn(directory, facts)) {
    // An empty folder that was made for something else, such as the shell's $TMPDIR.
    const isBorrowed =
      fs.existsSync(directory) &&
      !isWithin(path.dirname(facts.stateDirectory), directory) &&
      !isNewerThanState(directory, facts.stateDirectory);
    return { version: 1, shared: names.length > 0 || isBorrowed, found: names, adopted: false };
  }
  const isAllOurs = facts.isOpenToTasks && isNewerThanState(directory, facts.stateDirectory);
  const found = isAllOurs ? [] : names.filter((name) => !USUAL_NAMES.test(name));
  return {
    version: 1,
    shared: found.length > 0,
    found,
    adopted: true,
    builds: [earlierBuilds(facts)],
  };
}

export function describeTmpdir(directory: string, facts: BuildFacts): Tmpdir {
  return readMarker(directory) ?? examine(directory, facts);
}

export function writeMarker(directory: string, marker: Tmpdir): void {
  try {
    writeFileAtomically(path.join(directory, TMPDIR_MARKER), JSON.stringify(marker));
  } catch {
    // Whatever needs the folder next fails too, and says why.
  }
}

/** Writes the marker. Call it before anything else is written to TMPDIR. */
export function markTmpdir(directory: string, facts: BuildFacts): void {
  if (!readMarker(directory) && !isProtectedDirectory(directory))
    writeMarker(directory, examine(directory, facts));
}

/** Notes that a build, which began at `startedAt` by this machine's clock, has just ended. */
export function recordBuild(directory: string, startedAt: number): void {
  const marker = readMarker(directory);
  if (!marker) return;
  // A file server's clock may differ from ours, so the time is read from a file.
  writeMarker(directory, marker);
  const end = statusOf(path.join(directory, TMPDIR_MARKER))?.mtimeMs ?? 0;
  const span = [Math.floor(end - (Date.now() - startedAt)), Math.ceil(end)] as const;
  writeMarker(directory, {
    ...marker,
    builds: [...(marker.builds ?? []), span].slice(-MOST_BUILDS),
  });
}

/** Whether a build made the entry, and nobody has since edited or renamed it if it is a file. */
export function wasMadeDuringBuild({ builds = [] }: Tmpdir, status: fs.Stats): boolean {
  const isDuringBuild = (time: number): boolean =>
    builds.some(([start, end]) => time >= start && time <= end);
  // Some file systems do not record when a file was made.
  const madeAt = status.birthtimeMs || status.ctimeMs;
  return isDuringBuild(madeAt) && (status.isDirectory() || isDuringBuild(status.ctimeMs));
}

/** Whether an entry at the top of TMPDIR is only for builds' work, and not for what they deploy. */
export function isWorkEntry(name: string, { isOpenToTasks }: BuildFacts): boolean {
  if (!isOpenToTasks) return name === 'work' || name === DEPLOYED_LISTS;
  return name !== 'deploy' && USUAL_NAMES.test(name);
}

/** Whether an entry at the top of TMPDIR is Bakebox's. */
export function ownsEntry({ shared, found }: Tmpdir, name: string): boolean {
  return !shared || (USUAL_NAMES.test(name) && !found.includes(name));
}

/** Whether the path, as written, is in Bakebox's part of this TMPDIR. */
export function ownsPath(directory: string, marker: Tmpdir, file: string): boolean {
  const [name = ''] = path.relative(directory, file).split('/');
  return isWithin(path.resolve(directory), path.resolve(file)) && ownsEntry(marker, name);
}

/** Whether the path, as written, is in one of the usual folders of a TMPDIR that has stamps. */
export function isBuildFolder(directory: string, file: string): boolean {
  const [name = ''] = path.relative(directory, file).split('/');
  return USUAL_NAMES.test(name) && hasTrace(path.join(directory, 'stamps'), TRACE_DEPTH);
}
