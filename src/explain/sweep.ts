import fs from 'node:fs';
import path from 'node:path';
import { statusOf } from '../inputs/file-version.js';
import type { Project } from '../project/project.js';
import { PREFIX, type Attempt, type Journal, type Row, type SignatureRecord } from './journal.js';

const DAY_MS = 24 * 60 * 60 * 1000;
const SWEEP_EVERY_MS = 7 * DAY_MS;
/** How long a signature is kept once no task's latest attempt refers to it. */
const KEPT_MS = 14 * DAY_MS;
/** A file that holds the project's path. Its modification time is that of the last sweep. */
const MARK = 'project';

/**
 * Once a week, deletes this journal's old unreferenced entries, and the journals of projects that
 * no longer exist.
 */
export async function sweepIfDue(
  journal: Journal,
  project: Project,
  now = Date.now(),
): Promise<void> {
  const mark = path.join(journal.directory, MARK);
  const last = statusOf(mark)?.mtimeMs;
  if (last !== undefined && now - last < SWEEP_EVERY_MS) return;
  fs.writeFileSync(
    mark,
    project.manifest ? path.dirname(project.buildDirectory) : project.buildDirectory,
  );
  dropAbandoned(path.dirname(journal.directory), now - KEPT_MS);
  if (last === undefined) return;
  const rows = new Map(await journal.records.entries());
  const kept = keptKeys(rows, now - KEPT_MS);
  for (const key of rows.keys()) if (!kept.has(key)) journal.records.delete(key);
  dropBlobs(
    journal,
    [...kept].flatMap((key) => (key.startsWith(PREFIX.signature) ? (rows.get(key) ?? []) : [])),
    now - KEPT_MS,
  );
}

function keptKeys(rows: ReadonlyMap<string, Row>, since: number): Set<string> {
  const isRoot = (key: string, row: Row): boolean =>
    key.startsWith(PREFIX.attempt) || ('at' in row && row.at >= since);
  const kept = new Set([...rows].filter(([key, row]) => isRoot(key, row)).map(([key]) => key));
  for (const key of kept) {
    const row: Partial<Attempt & SignatureRecord> = key.startsWith(PREFIX.cause)
      ? {}
      : ((rows.get(key) as Attempt) ?? {});
    const upstream = Object.values(row.dependencies ?? {}).map(({ id }) => id);
    for (const id of [row.signature, row.previous, row.succeeded, ...upstream])
      if (id) kept.add(PREFIX.signature + id);
    for (const id of row.causes ?? []) kept.add(PREFIX.cause + id);
  }
  return kept;
}

function dropBlobs({ inputStore }: Journal, signatures: readonly Row[], since: number): void {
  const { blobs } = inputStore;
  const records = signatures as readonly SignatureRecord[];
  const recipes = [...new Set(records.flatMap(({ ingredients }) => ingredients ?? []))];
  const used = new Set([
    ...recipes,
    ...recipes.flatMap((each) => inputStore.partsOf(each)),
    ...records.map(({ files }) => files),
  ]);
  for (const name of fs.existsSync(blobs.directory) ? fs.readdirSync(blobs.directory) : [])
    if (!used.has(name) && (statusOf(path.join(blobs.directory, name))?.mtimeMs ?? since) < since)
      blobs.drop(name);
}

function dropAbandoned(journals: string, since: number): void {
  for (const name of fs.readdirSync(journals)) {
    const directory = path.join(journals, name);
    const mark = path.join(directory, MARK);
    const isMarked = fs.existsSync(mark);
    const isOld = (statusOf(isMarked ? mark : directory)?.mtimeMs ?? since) < since;
    if (isOld && !(isMarked && fs.existsSync(fs.readFileSync(mark, 'utf8'))))
      fs.rmSync(directory, { recursive: true, force: true });
  }
}
