import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { errorCode } from '../../common/diagnostic.js';
import type { Engine } from './engine.js';

export const OWNER_LABEL = 'bakebox.owner';

/**
 * Where the owner cannot be looked up, only a container that has stopped and is this old counts as
 * an orphan.
 */
const ABANDONED_AFTER_SECONDS = 24 * 60 * 60;

interface Labelled {
  readonly Labels?: Readonly<Record<string, string>> | null;
}

function readOrEmpty(read: () => string): string {
  try {
    return read().trim();
  } catch {
    return '';
  }
}

/**
 * Identifies the host, boot and PID namespace. Process ids are comparable only where all three
 * match.
 */
export const processSpace = (): string[] => [
  os.hostname(),
  readOrEmpty(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')),
  readOrEmpty(() => fs.readlinkSync('/proc/self/ns/pid')),
];

/** Tells a process from a later one with the same id. Empty without /proc. */
function startTime(pid: number): string {
  const fields = readOrEmpty(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))
    .replace(/^.*\) /su, '')
    .split(' ');
  return fields[0] === 'Z' ? 'ended' : (fields[19] ?? '');
}

/** The label value that marks containers as belonging to one executor of this process. */
export function newOwner(): string {
  return ['v1', ...processSpace(), process.pid, startTime(process.pid), randomUUID()].join(' ');
}

/** Undefined for a process on another machine or in another container. */
export function isAlive(owner: string): boolean | undefined {
  const [version, host, boot, namespace, pid, started] = owner.split(' ');
  const [ownHost, ownBoot, ownNamespace] = processSpace();
  if (version !== 'v1' || host !== ownHost || boot !== ownBoot || namespace !== ownNamespace)
    return undefined;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') return false;
  }
  return [started, ''].includes(startTime(Number(pid)));
}

const labelFilter = (label: string): string =>
  `filters=${encodeURIComponent(JSON.stringify({ label: [label] }))}`;
const ownerOf = ({ Labels }: Labelled): string => Labels?.[OWNER_LABEL] ?? '';

/**
 * Removes the containers that `shouldRemove` picks, and their volumes, and gives the containers'
 * names. A removal that fails is left for the next run.
 */
async function sweep(
  engine: Engine,
  label: string,
  shouldRemove: (owner: string, abandoned: boolean) => boolean,
): Promise<string[]> {
  const remove = (paths: string[]): Promise<unknown> =>
    Promise.allSettled(paths.map((path) => engine.request('DELETE', path, 'remove a container')));
  const containers = (await engine.request(
    'GET',
    `/containers/json?all=1&${labelFilter(label)}`,
    'list containers',
  )) as (Labelled & { Id: string; Names?: string[]; State: string; Created: number })[];
  const longAgo = Date.now() / 1000 - ABANDONED_AFTER_SECONDS;
  const picked = containers.filter((container) =>
    shouldRemove(ownerOf(container), container.State !== 'running' && container.Created < longAgo),
  );
  if (picked.length === 0) return [];
  await remove(picked.map(({ Id }) => `/containers/${Id}?force=1&v=1`));
  const owners = new Set(picked.map(ownerOf));
  const { Volumes } = (await engine.request(
    'GET',
    `/volumes?${labelFilter(label)}`,
    'list volumes',
  )) as { Volumes: (Labelled & { Name: string })[] | null };
  await remove(
    (Volumes ?? [])
      .filter((volume) => owners.has(ownerOf(volume)))
      .map(({ Name }) => `/volumes/${Name}`),
  );
  return picked.map(({ Id, Names }) => Names?.[0]?.replace(/^\//u, '') ?? Id);
}

export function removeOwned(engine: Engine, owner: string): Promise<string[]> {
  return sweep(engine, `${OWNER_LABEL}=${owner}`, () => true);
}

export async function removeOrphans(engine: Engine): Promise<void> {
  await sweep(engine, OWNER_LABEL, (owner, abandoned) => !(isAlive(owner) ?? !abandoned));
}

/**
 * Each line that the shell reads lists the names being created, and replaces the line before. The
 * last list becomes the reaper's last arguments.
 */
const WATCHER_SCRIPT = `
  pending=
  while read -r line; do
    [ "$line" = /stop ] && exit
    pending=$line
  done
  exec "$@" $pending`;

/** The watchers that this process has started, by owner. */
const watchers = new Map<string, { readonly input: Writable; readonly pending: Set<string> }>();

/**
 * Runs a request that creates something called `name`. If this process is killed meanwhile, the
 * engine still creates it, so the owner's reaper is told to wait for it.
 */
export async function whileCreating<Result>(
  owner: string,
  name: string,
  create: () => Promise<Result>,
): Promise<Result> {
  const watcher = watchers.get(owner);
  if (!watcher) return create();
  const { input, pending } = watcher;
  const sendPending = (): boolean => input.write(`${[...pending].join(' ')}\n`);
  pending.add(name);
  sendPending();
  try {
    return await create();
  } finally {
    pending.delete(name);
    sendPending();
  }
}

/**
 * Leaves a shell waiting on a pipe from this process. If the pipe closes before the returned
 * function is called, as it does after SIGKILL, the shell runs the reaper. This ends even
 * containers that never read their stdin.
 */
export function watchOwner(
  engine: Engine,
  owner: string,
  program = new URL('reaper.js', import.meta.url),
): () => void {
  const reaper = fileURLToPath(program);
  const args = [
    '-c',
    WATCHER_SCRIPT,
    'sh',
    process.execPath,
    reaper,
    JSON.stringify(engine.endpoint),
    owner,
  ];
  const shell = spawn('/bin/sh', args, {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
    env: {},
  });
  // Without the watcher, the next run still removes what this one leaves.
  shell.on('error', () => undefined).unref();
  shell.stdin.on('error', () => undefined);
  watchers.set(owner, { input: shell.stdin, pending: new Set() });
  return () => {
    watchers.delete(owner);
    shell.stdin.end('/stop\n');
  };
}
