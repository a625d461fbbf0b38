import { randomBytes } from 'node:crypto';
import type Docker from 'dockerode';
import { ContainerSet } from '../container-set.js';
import type { Container, ContainerSpec, Executor, FreeSpace, Image } from '../executor.js';
import { mountTable } from '../mount-table.js';
import type { ExecutorOptions } from '../options.js';
import type { Engine } from './engine.js';
import type { SpaceMeter } from './free-space.js';
import { ImageResolver } from './image-resolver.js';
import { findOwnContainer, translatePath, type Inspection } from './own-container.js';
import { newOwner, removeOrphans, watchOwner } from './owner.js';

/** Runs containers on a Docker engine. What only a running build needs is imported late. */
export class DockerExecutor implements Executor {
  readonly kind = 'docker';
  readonly #owner = newOwner();
  readonly #containers = new ContainerSet();
  readonly #images: ImageResolver;
  #own: Promise<Inspection | undefined> | undefined;
  #meter: SpaceMeter | undefined;
  #stopWatching: (() => void) | undefined;

  private constructor(private readonly engine: Engine, private readonly options: ExecutorOptions) {
    this.#images = new ImageResolver(engine, options);
  }

  /** Orphans go first, since one could still be writing to the build directory. */
  static async open(engine: Engine, options: ExecutorOptions): Promise<DockerExecutor> {
    await removeOrphans(engine);
    return new DockerExecutor(engine, options);
  }

  resolveImage(name: string): Promise<Image> {
    return this.#images.resolve(name);
  }

  forgetImages(): void {
    this.#images.forget();
  }

  start(spec: ContainerSpec): Promise<Container> {
    return this.#start(spec, []);
  }

  #start(spec: ContainerSpec, engineMounts: readonly Docker.MountSettings[]): Promise<Container> {
    return this.#containers.add(async () => {
      this.#stopWatching ??= watchOwner(this.engine, this.#owner);
      const [info, image, docker, { chooseAccount, createOptions, planBinds }, { DockerContainer }] = await Promise.all([
        this.engine.info(), this.#images.local(spec.image.name), this.engine.client(),
        import('./create-options.js'), import('./container.js'),
      ]);
      const account = chooseAccount(info, this.engine.isPodman, { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 });
      const name = `bakebox-${randomBytes(6).toString('hex')}`;
      const { cacheDir } = this.options;
      const table = mountTable();
      const own = await (this.#own ??= findOwnContainer(this.engine, table));
      const placement = { name, owner: this.#owner, image, account, cacheDir, processors: info.NCPU };
      const binds = planBinds(spec, placement, own !== undefined)
        .map((bind) => ({ ...bind, source: (own && translatePath(own, table, bind.source)) ?? bind.source }));
      const options = createOptions(spec, placement, binds);
      const mounts = options.HostConfig?.Mounts ?? [];
      const ownVolumes = mounts.filter((mount) => mount.Type === 'volume').map((mount) => mount.Source);
      mounts.push(...engineMounts);
      return DockerContainer.start(docker, options, ownVolumes, this.engine.isPodman);
    });
  }

  async freeSpace(volume: string | undefined, image: Image): Promise<FreeSpace | undefined> {
    const { SpaceMeter } = await import('./free-space.js');
    this.#meter ??= new SpaceMeter(this.engine, (spec, mounts) => this.#start(spec, mounts));
    return this.#meter.measure(volume, image);
  }

  async close(): Promise<void> {
    await Promise.all([this.#images.close(), this.#containers.close()]);
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }
}
