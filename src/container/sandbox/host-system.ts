import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import { isWithin } from '../../common/paths.js';
import type { Mount } from '../executor.js';
import { findProgram } from '../find-program.js';
import { DEFAULT_PATH } from '../guest.js';

const SYSTEM_ROOTS = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/libx32'];

/** People keep projects and settings here. */
const NOT_TOOLCHAIN = ['/usr/src', '/usr/local/src', '/usr/local/etc'];

/** What a toolchain needs of /etc. The rest describes this machine or holds its secrets. */
const TOOLCHAIN_SETTINGS =
  /^(alternatives|ld\.so\.(cache|conf|conf\.d)|ld-musl.*|os-release|debian_version|python3.*|perl|java.*)$/u;
const OTHER_SETTINGS = [
  'protocols',
  'services',
  'ssl/certs',
  'ssl/cert.pem',
  'ssl/openssl.cnf',
  'ca-certificates/extracted',
  'pki/ca-trust',
  'pki/tls/certs',
  'pki/tls/cert.pem',
  'pki/tls/openssl.cnf',
  'crypto-policies',
];

const FINGERPRINTED_PROGRAMS = [
  'cc',
  'c++',
  'gcc',
  'g++',
  'clang',
  'as',
  'ld',
  'ar',
  'ldd',
  'make',
  'autoconf',
  'automake',
  'libtoolize',
  'm4',
  'bison',
  'flex',
  'cmake',
  'meson',
  'ninja',
  'pkg-config',
  'python3',
  'perl',
  'sh',
  'bash',
  'awk',
  'sed',
  'install',
  'tar',
  'patch',
  'git',
];
const FINGERPRINTED_FILES = [
  '/usr/include/features.h',
  '/usr/include/linux/version.h',
  '/etc/os-release',
];

const readOnly = (source: string): Mount => ({
  kind: 'bind',
  source,
  target: source,
  writable: false,
});

/** The part of the host that stands in for an image. */
export interface HostSystem {
  readonly mounts: readonly Mount[];
  /** Top-level symbolic links such as /bin, with their targets. */
  readonly links: Readonly<Record<string, string>>;
}

export function hostSystem(): HostSystem {
  const roots = SYSTEM_ROOTS.filter((root) => fs.existsSync(root));
  const linked = roots.filter((root) => fs.lstatSync(root).isSymbolicLink());
  const settings = [
    ...fs.readdirSync('/etc').filter((name) => TOOLCHAIN_SETTINGS.test(name)),
    ...OTHER_SETTINGS,
  ]
    .map((name) => path.join('/etc', name))
    .filter((file) => fs.existsSync(file));
  const masked = NOT_TOOLCHAIN.filter((target) =>
    fs.lstatSync(target, { throwIfNoEntry: false })?.isDirectory(),
  );
  return {
    mounts: [
      ...roots.filter((root) => !linked.includes(root)).map(readOnly),
      ...settings.map(readOnly),
      ...masked.map((target) => ({ kind: 'mask', target }) as const),
    ],
    links: Object.fromEntries(linked.map((link) => [link, fs.readlinkSync(link)])),
  };
}

/**
 * Mount points are made where they are missing, which must never happen in the host's own system.
 */
export function refuseNewSystemPaths(mounts: readonly Mount[], system: HostSystem): void {
  const roots = [...SYSTEM_ROOTS, ...system.mounts.map(({ target }) => target)];
  for (const { target } of mounts) {
    const isBelow = (root: string): boolean => isWithin(root, target);
    if (fs.existsSync(target) || !roots.some(isBelow) || NOT_TOOLCHAIN.some(isBelow)) continue;
    fail(
      'mount-point',
      `the sandbox cannot mount anything at ${target}, which is in this machine's system directories`,
      {
        remedy: 'Use another directory, or the Docker executor.',
      },
    );
  }
}

/**
 * The system's own Python. One from a version manager lives in a home directory, out of the
 * sandbox's sight.
 */
export function systemPython(): string {
  const python = `/usr/bin:${DEFAULT_PATH}`
    .split(':')
    .map((directory) => findProgram('python3', directory))
    .find((file) => file && SYSTEM_ROOTS.some((root) => isWithin(root, fs.realpathSync(file))));
  return (
    python ??
    fail('sandbox-unavailable', 'the sandbox needs python3 under /usr, and there is none', {
      remedy: "Install your distribution's python3 (3.9 or later), or start a Docker engine.",
    })
  );
}

/**
 * Changes when a common build tool or the C library is installed, upgraded or removed. Reads no
 * file's content.
 */
export function toolchainFingerprint(): string {
  const programs = FINGERPRINTED_PROGRAMS.flatMap((name) =>
    DEFAULT_PATH.split(':').map((directory) => path.join(directory, name)),
  );
  const facts = [...programs, ...FINGERPRINTED_FILES].flatMap((file) => {
    const stats = fs.existsSync(file) ? fs.statSync(file) : undefined;
    return stats ? [[file, stats.size, stats.mtimeMs]] : [];
  });
  return `linux/${os.machine()}:${sha256(JSON.stringify(facts))}`;
}
