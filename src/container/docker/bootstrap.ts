import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';
import { withDir } from 'tmp-promise';
import { fail } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import { findProgram } from '../find-program.js';
import { engineError } from './errors.js';
import { hostAptSettings, type AptSettings } from './host-apt.js';
import { followProgress, type ImageJob } from './image-job.js';

const TAIL_LINES = 15;

export interface BootstrapRequest {
  readonly tag: string;
  /** The built-in image's folder. */
  readonly directory: string;
  /** The Debian release, such as `bookworm`. */
  readonly suite: string;
  readonly packages: readonly string[];
  /** Why no base came from a registry. */
  readonly problem?: string;
}

/** A command line that writes a root file system to the given tar file. */
type Bootstrapper = (tarball: string, apt: AptSettings) => string[];

function mmdebstrap(program: string, request: BootstrapRequest): Bootstrapper {
  const { directory, suite, packages } = request;
  const dpkgSettings = `'${path.join(directory, '../dpkg.cfg').replaceAll("'", "'\\''")}'`;
  return (tarball, { archives, options }) => [
    program,
    '--verbose',
    '--variant=apt',
    '--components=main,contrib',
    '--format=tar',
    ...packages.map((name) => `--include=${name}`),
    '--dpkgopt=force-unsafe-io',
    // Exclusions are added only here. Any earlier, they would send each essential package through a
    // slow filter.
    `--essential-hook=upload ${dpkgSettings} /etc/dpkg/dpkg.cfg.d/bakebox`,
    ...options.map((option) => `--aptopt=${option}`),
    '--customize-hook=rm -f "$1/etc/hostname" "$1/etc/resolv.conf"',
    suite,
    tarball,
    ...archives.map((archive) => `deb ${archive.uri} ${archive.suite} main contrib`),
  ];
}

/**
 * debootstrap cannot choose between alternative dependencies, so it makes only the base, and apt
 * adds the packages.
 */
function debootstrap(program: string, suite: string): Bootstrapper {
  const script = `program=$1 root=$2.root tarball=$2 options=$3 suite=$4; shift 4
    trap 'rm -rf --one-file-system "$root"' EXIT
    trap 'exit 1' TERM
    "$program" --variant=minbase "$suite" "$root" "$@" &&
    printf '%s\\n' "$options" > "$root/etc/apt/apt.conf.d/99bakebox" &&
    rm -f "$root/etc/hostname" "$root/etc/resolv.conf" "$root"/var/cache/apt/archives/*.deb &&
    tar --one-file-system -C "$root" -cf "$tarball" .`;
  return (tarball, { archives, options }) => [
    '/bin/sh',
    '-c',
    script,
    'sh',
    program,
    tarball,
    options.join('\n'),
    suite,
    ...archives.slice(0, 1).map(({ uri }) => uri),
  ];
}

function chooseBootstrapper(job: ImageJob, request: BootstrapRequest): Bootstrapper {
  const searchPath = job.env['PATH'] ?? '';
  const preferred = findProgram('mmdebstrap', searchPath);
  if (preferred) return mmdebstrap(preferred, request);
  const fallback = process.getuid?.() === 0 && findProgram('debootstrap', searchPath);
  if (fallback) return debootstrap(fallback, request.suite);
  return fail(
    'no-image-base',
    `cannot build the image ${job.image}: no base image was pulled, and mmdebstrap is not installed`,
    {
      details: request.problem ? [request.problem] : undefined,
      remedy:
        'Install it (`sudo apt-get install mmdebstrap`), set BAKEBOX_BASE_IMAGE to an image of ' +
        `Debian ${request.suite} ` +
        'that the engine can pull, or use --executor sandbox.',
    },
  );
}

async function run(
  job: ImageJob,
  [program = '', ...args]: readonly string[],
  env: Environment,
): Promise<void> {
  job.signal.throwIfAborted();
  // In a group of its own, so that cancelling reaches apt and dpkg, and the bootstrapper then
  // cleans up after them.
  const child = spawn(program, args, {
    env,
    cwd: '/',
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const stop = (): void => {
    if (child.pid && child.exitCode === null && child.signalCode === null)
      process.kill(-child.pid, 'SIGTERM');
  };
  job.signal.addEventListener('abort', stop);
  const tail: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    readline.createInterface({ input }).on('line', (line) => {
      if (!line.trim()) return;
      if (tail.push(line) > TAIL_LINES) tail.shift();
      job.report(line);
    });
  }
  const code = await new Promise((resolve, reject) =>
    child.on('close', resolve).on('error', reject),
  ).finally(() => job.signal.removeEventListener('abort', stop));
  if (code === 0) return;
  fail('image-build-failed', `cannot build the image ${job.image} from Debian's packages`, {
    details: tail,
    remedy:
      "Check that Debian's mirror can be reached, or name one in BAKEBOX_DEBIAN_MIRROR. Outside Debian, install " +
      'debian-archive-keyring. A user other than root needs the uidmap package and a range in /etc/subuid.',
  });
}

/** Makes a Debian base image on this machine, with no registry. */
export async function bootstrapDebian(job: ImageJob, request: BootstrapRequest): Promise<void> {
  const bootstrapper = chooseBootstrapper(job, request);
  const apt = await hostAptSettings(job.env, request.suite);
  job.report("Installing Debian's packages into a new image");
  await withDir(
    async ({ path: scratch }) => {
      const tarball = path.join(scratch, 'root.tar');
      await run(job, bootstrapper(tarball, apt), { ...apt.proxies, ...job.env, LC_ALL: 'C' });
      job.report('Importing the image');
      try {
        const docker = await job.engine.client();
        // Podman ignores a tag that is given apart from the repository.
        const options = { repo: request.tag, abortSignal: job.signal };
        await followProgress(await docker.importImage(fs.createReadStream(tarball), options), job);
      } catch (error) {
        throw engineError(`import the image ${job.image}`, error);
      }
    },
    { prefix: 'bakebox-image', unsafeCleanup: true },
  );
}
