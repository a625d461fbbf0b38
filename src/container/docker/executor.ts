import type Docker from 'dockerode';
import { ContainerSet } from '../container-set.js';
import type { Container, ContainerSpec, Executor, FreeSpace, Image } from '../executor.js';
import type { ExecutorOptions } from '../options.js';
import type { Engine } from './engine.js';
import type { SpaceMeter } from './free-space.js';
import { ImageResolver } from './image-resolver.js';
import { newOwner, removeOrphans, watchOwner } from './owner.js';
import type { Starter } from './starter.js';

/** Runs containers on a Docker engine. What only a running build needs is imported late. */
export class DockerExecutor implements Executor {
  readonly kind = 'docker';
  readonly #owner = newOwner();
  readonly #containers = new ContainerSet();
  readonly #images: ImageResolver;
  #starter: Starter | undefined;
  #meter: SpaceMeter | undefined;
  #stopWatching: (() => void) | undefined;

  private constructor(
    private readonly engine: Engine,
    private readonly options: ExecutorOptions,
  ) {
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
      // The engine is slow to describe itself. Asking first lets it work while the imports below
      // block this thread.
      if (!this.#starter) await this.engine.prefetchInfo();
      this.#stopWatching ??= watchOwner(this.engine, this.#owner);
      const [{ Starter }] = await Promise.all([import('./starter.js'), this.engine.client()]);
      return (this.#starter ??= new Starter(
        this.engine,
        this.#images,
        this.#owner,
        this.options,
      )).start(spec, engineMounts);
    });
  }

  /** Whether files are mounted or copied into containers. Undefined until one has been started. */
  async fileView(): ReturnType<Starter['view']> {
    return this.#starter?.view();
  }

  async freeSpace(volume: string | undefined, image: Image): Promise<FreeSpace | undefined> {
    const { SpaceMeter } = await import('./free-space.js');
    this.#meter ??= new SpaceMeter(this.engine, (spec, mounts) => this.#start(spec, mounts));
    return this.#meter.measure(volume, image);
  }

  async close(): Promise<void> {
    await Promise.all([this.#images.close(), this.#containers.close()]);
    await this.#starter?.close();
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }
}
