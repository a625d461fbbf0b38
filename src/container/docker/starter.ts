import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import type Docker from 'dockerode';
import { diagnosticOf, type Diagnostic } from '../../common/diagnostic.js';
import type { Container, ContainerSpec, Image } from '../executor.js';
import type { Bind } from '../mount-plan.js';
import type { ExecutorOptions } from '../options.js';
import { DockerContainer } from './container.js';
import { chooseAccount, createOptions, planBinds, type Placement } from './create-options.js';
import type { Engine } from './engine.js';
import { missesFiles } from './errors.js';
import { chooseView, COPIED, forcedView, SHARED, type FileView } from './file-view.js';
import type { ImageResolver } from './image-resolver.js';
import type { Volume } from './volume.js';

/** Starts containers. Their files are mounted if the engine can see them, and copied otherwise. */
export class Starter {
  #view: Promise<FileView> | undefined;
  #volume: Promise<Volume | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly engine: Engine,
    private readonly images: ImageResolver,
    private readonly owner: string,
    private readonly options: ExecutorOptions,
  ) {}

  /** Whether files are mounted or copied into containers. Undefined until one has been started. */
  async view(): Promise<FileView['kind'] | undefined> {
    return (await this.#view)?.kind;
  }

  /** `engineMounts` are mounts whose sources are on the engine's side, such as its volumes. */
  async start(
    spec: ContainerSpec,
    engineMounts: readonly Docker.MountSettings[] = [],
  ): Promise<Container> {
    const { env, cacheDir } = this.options;
    const choosing = (this.#view ??= chooseView(this.engine, env, cacheDir, () =>
      this.#probe(spec),
    ));
    const view = await choosing.catch((error: unknown) => {
      this.#view = undefined;
      throw error;
    });
    try {
      return await this.#startWith(view, spec, engineMounts);
    } catch (error) {
      if (view.kind === 'copied' || forcedView(env) || !missesFiles(error)) throw error;
      // If the file is missing on this machine too, this also fails.
      const copied = { ...COPIED, own: view.own };
      const container = await this.#startWith(copied, spec, engineMounts);
      if (this.#view === choosing) this.#turnTo(copied);
      return container;
    }
  }

  /**
   * Call this after the containers have been removed, because their last changes are copied back
   * through the volume.
   */
  async close(): Promise<void> {
    await (await this.#volume)?.close();
  }

  #turnTo(view: FileView): void {
    this.#view = Promise.resolve(view);
    const message = "the engine cannot see this machine's files, so it is given copies";
    this.options.emit({
      type: 'message',
      level: 'note',
      diagnostic: { code: 'files-copied', message },
    });
  }

  async #probe({ image, mounts }: ContainerSpec): Promise<boolean | undefined> {
    const { probeSharing } = await import('./probe.js');
    const sources = mounts.flatMap((mount) =>
      mount.kind === 'bind' && fs.existsSync(mount.source) ? mount.source : [],
    );
    return probeSharing((spec) => this.#startWith(SHARED, spec, []), image, sources);
  }

  async #startWith(
    view: FileView,
    spec: ContainerSpec,
    engineMounts: readonly Docker.MountSettings[],
  ): Promise<Container> {
    const placement = await this.#place(spec.image, view);
    const binds = planBinds(spec, placement, view.kind === 'translated');
    const launch = async (placed: readonly Bind[]): Promise<Container> => {
      const options = createOptions(spec, placement, placed);
      const mounts = options.HostConfig?.Mounts ?? [];
      const ownVolumes = mounts
        .filter((mount) => mount.Type === 'volume')
        .map((mount) => mount.Source);
      mounts.push(...engineMounts);
      return DockerContainer.start(
        await this.engine.client(),
        options,
        ownVolumes,
        this.engine.isPodman,
      );
    };
    const located = binds.map((bind) => ({ ...bind, source: view.locate(bind.source) ?? '' }));
    if (located.every(({ source }) => source)) return launch(located);
    return (await this.#liveVolume(spec.image, view)).start(spec, binds, view.locate, launch);
  }

  async #place({ name }: Image, { own }: FileView): Promise<Placement> {
    const [info, image] = await Promise.all([this.engine.info(), this.images.local(name)]);
    const invoker = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
    const account = chooseAccount(info, this.engine.isPodman, invoker, own);
    const {
      owner,
      options: { cacheDir },
    } = this;
    return {
      name: `bakebox-${randomBytes(6).toString('hex')}`,
      owner,
      image,
      account,
      cacheDir,
      processors: info.NCPU,
    };
  }

  /** A volume that has failed is replaced, so that a server can go on to its next command. */
  #liveVolume(image: Image, view: FileView): Promise<Volume> {
    const live = this.#volume.then(async (volume) => {
      if (volume?.alive) return volume;
      await volume?.close();
      return this.#openVolume(image, view).catch(async (error: unknown) => {
        // If the image has no Python, the default image is used.
        if (image.name === 'default' || diagnosticOf(error).code !== 'copy-failed') throw error;
        return this.#openVolume(await this.images.resolve('default'), view);
      });
    });
    this.#volume = live.catch(() => undefined);
    return live;
  }

  async #openVolume(image: Image, view: FileView): Promise<Volume> {
    const { Volume } = await import('./volume.js');
    const warn = (diagnostic: Diagnostic): void =>
      this.options.emit({ type: 'message', level: 'warning', diagnostic });
    return Volume.open(this.engine, image, await this.#place(image, view), warn);
  }
}
