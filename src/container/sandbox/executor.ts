import fs from 'node:fs';
import { fail } from '../../common/diagnostic.js';
import { ContainerSet } from '../container-set.js';
import type { Container, ContainerSpec, Executor, Image } from '../executor.js';
import { DEFAULT_PATH, guestEnvironment, guestFiles, HOSTNAME } from '../guest.js';
import { builtInImageNames } from '../image-source.js';
import { generatedFileMounts, planMounts } from '../mount-plan.js';
import type { ExecutorOptions } from '../options.js';
import {
  hostSystem,
  refuseNewSystemPaths,
  systemPython,
  toolchainFingerprint,
  type HostSystem,
} from './host-system.js';
import { launch } from './process.js';

/** The invoking user has these ids inside the sandbox. */
const GUEST = { uid: 1000, gid: 1000 };

const readIfPresent = (file: string): string =>
  fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';

function etcFiles(spec: ContainerSpec): Record<string, string> {
  const files = {
    ...guestFiles(GUEST, spec),
    '/etc/nsswitch.conf': 'passwd: files\ngroup: files\nhosts: files dns\n',
  };
  if (!spec.network) return files;
  const hosts = `${readIfPresent('/etc/hosts')}\n127.0.1.1 ${HOSTNAME}\n`;
  return { ...files, '/etc/hosts': hosts, '/etc/resolv.conf': readIfPresent('/etc/resolv.conf') };
}

/**
 * Runs commands in Linux namespaces, with the host's own system directories in place of an image.
 */
export class SandboxExecutor implements Executor {
  readonly kind = 'sandbox';
  readonly #containers = new ContainerSet();
  readonly #python: string;
  #identity: string | undefined;
  #system: HostSystem | undefined;

  constructor(private readonly options: ExecutorOptions) {
    if (process.platform !== 'linux') {
      fail(
        'sandbox-unavailable',
        'the sandbox needs Linux, so on this system Bakebox needs a Docker engine',
        {
          remedy:
            'Start Docker Desktop, Colima or Podman, and use --executor docker to see why it does not answer.',
        },
      );
    }
    this.#python = systemPython();
  }

  async resolveImage(name: string): Promise<Image> {
    const builtIn = builtInImageNames(this.options.imagesDir);
    if (!builtIn.includes(name)) {
      fail(
        'image-needs-docker',
        `the image ${this.options.lock.imageKey(name)} needs a Docker engine, not the sandbox`,
        {
          remedy: `Start an engine and use --executor docker, or name a built-in image (${builtIn.join(', ')}).`,
        },
      );
    }
    this.#identity ??= `sandbox:${toolchainFingerprint()}`;
    return { name, identity: this.#identity, env: { PATH: DEFAULT_PATH } };
  }

  forgetImages(): void {
    this.#identity = undefined;
  }

  start(spec: ContainerSpec): Promise<Container> {
    return this.#containers.add(async () => {
      const { cacheDir } = this.options;
      const system = (this.#system ??= hostSystem());
      const { mounts, links } = system;
      const { network, command } = spec;
      refuseNewSystemPaths(spec.mounts, system);
      const binds = planMounts(
        [...mounts, ...generatedFileMounts(etcFiles(spec), cacheDir), ...spec.mounts],
        cacheDir,
      );
      return launch(this.#python, {
        ...GUEST,
        binds,
        links,
        network,
        hostname: HOSTNAME,
        command,
        env: guestEnvironment(spec),
      });
    });
  }

  async freeSpace(): Promise<undefined> {
    return undefined;
  }

  close(): Promise<void> {
    return this.#containers.close();
  }
}
