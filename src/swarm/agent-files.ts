import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import { findProgram } from '../container/find-program.js';
import { AGENT } from './protocol.js';

/** Files of this machine, by the path that they get in the image. */
export type Files = Map<string, string>;

/** The parts of Bakebox that a job needs. The built-in layer is sent with the project. */
const OWN = ['package.json', 'dist', 'images', 'src/python'];
/** Sources, types and what compiling left behind. */
const UNUSED = /(\.(map|md|[cm]?ts|[ch]|cc|o|a|pyc|tar\.gz)|\/obj\.target\/.*)$/;
/** Older C libraries load these by name, to look hosts up. */
const RESOLVERS = ['libnss_dns.so.2', 'libnss_files.so.2', 'libresolv.so.2'];

/** The libraries that these programs are linked with, their loader included. */
export function sharedLibraries(programs: readonly string[]): string[] {
  const { stdout, error } = spawnSync('ldd', programs, { encoding: 'utf8' });
  if (error) {
    fail(
      'swarm-agent',
      `cannot make the image for Swarm jobs, as ldd does not run: ${error.message}`,
      {
        remedy: 'Install ldd, or name a ready image in BAKEBOX_SWARM_AGENT.',
      },
    );
  }
  return [...new Set([...stdout.matchAll(/\s(\/\S+) \(0x/g)].map(([, file = '']) => file))];
}

function addTree(files: Files, source: string, target: string): void {
  const status = fs.statSync(source, { throwIfNoEntry: false });
  if (status?.isFile() && !UNUSED.test(source)) files.set(target, source);
  for (const name of status?.isDirectory() ? fs.readdirSync(source).sort() : [])
    if (name !== 'node_modules')
      addTree(files, path.join(source, name), path.posix.join(target, name));
}

function dependenciesOf(directory: string): string[] {
  const { dependencies = {} } = JSON.parse(
    fs.readFileSync(path.join(directory, 'package.json'), 'utf8'),
  ) as { dependencies?: Record<string, string> };
  return Object.keys(dependencies);
}

/** The folder of the package that `name` means to the one in `from`. */
function locate(name: string, from: string): string | undefined {
  const candidate = path.join(from, 'node_modules', name);
  if (fs.existsSync(path.join(candidate, 'package.json'))) return fs.realpathSync(candidate);
  return from === path.dirname(from) ? undefined : locate(name, path.dirname(from));
}

/**
 * Lays the packages out afresh, since Bakebox's own may be hoisted above it or linked. `visible` is
 * what `target` finds.
 */
function addPackages(
  files: Files,
  source: string,
  target: string,
  visible: ReadonlyMap<string, string>,
): void {
  const placed = new Map<string, string>();
  const users = [source];
  for (const user of users) {
    for (const name of dependenciesOf(user)) {
      const found = locate(name, user);
      const taken = placed.has(name) || (user !== source && visible.has(name));
      if (!found || taken || visible.get(name) === found) continue;
      placed.set(name, found);
      users.push(found);
    }
  }
  for (const [name, found] of placed) {
    const home = path.posix.join(target, 'node_modules', name);
    addTree(files, found, home);
    addPackages(files, found, home, new Map([...visible, ...placed]));
  }
}

/**
 * The running Node binary, Bakebox's packages, and the two programs that Bakebox starts (sh and
 * mkfifo). They seldom change.
 */
export function runtimeFiles(): Files {
  const files: Files = new Map([
    ['/usr/bin/node', process.execPath],
    ['/bin/sh', '/bin/sh'],
  ]);
  files.set('/usr/bin/mkfifo', findProgram('mkfifo', '/usr/bin:/bin') ?? '/usr/bin/mkfifo');
  const programs = [...files.values()];
  addPackages(files, PACKAGE_ROOT, AGENT.home, new Map());
  const libraries = sharedLibraries([
    ...programs,
    ...[...files.values()].filter((file) => file.endsWith('.node')),
  ]);
  const resolvers = libraries.flatMap((library) =>
    RESOLVERS.map((name) => path.join(path.dirname(library), name)),
  );
  for (const file of [...libraries, ...resolvers]) if (fs.existsSync(file)) files.set(file, file);
  return files;
}

export function ownFiles(): Files {
  const files: Files = new Map();
  for (const name of OWN)
    addTree(files, path.join(PACKAGE_ROOT, name), path.posix.join(AGENT.home, name));
  return files;
}
