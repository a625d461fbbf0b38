import path from 'node:path';
import { BakeboxError, fail } from '../../common/diagnostic.js';
import { readRegularFile } from '../../common/regular-file.js';
import { cancelled } from '../container-set.js';
import type { Image } from '../executor.js';
import { builtInImageNames, imageSource, type ImageSource } from '../image-source.js';
import type { ImagePin } from '../lock-file.js';
import type { ExecutorOptions } from '../options.js';
import { builtInDefinition, type Definition } from './definition.js';
import type { Engine } from './engine.js';
import type { ImageJob } from './image-job.js';
import { inspectImage, type LocalImage } from './local-image.js';
import { parseReference } from './reference.js';

type BuiltSource = Exclude<ImageSource, { kind: 'reference' }>;

export interface ImageStatus {
  /** As the lock file spells it. */
  readonly name: string;
  readonly kind: ImageSource['kind'];
  /** `edited`: its definition has changed since it was pinned, so the next build repins it. */
  readonly state: 'pinned' | 'unpinned' | 'absent' | 'edited' | 'mismatch';
  /** The digest of the image that the engine has. */
  readonly digest?: string;
  /** The digest in the lock file. */
  readonly pinned?: string;
}

/**
 * A registry's digest covers all platforms, so the pin is also valid on a platform other than the
 * pinned one.
 */
function matchesPin(image: LocalImage, pin: ImagePin): boolean {
  if (image.platform === pin.platform) return image.digest === pin.digest;
  const pinned = pin.pull && parseReference(pin.pull).version;
  return image.repoDigests.some((reference) => parseReference(reference).version === pinned);
}

function pinOf(source: ImageSource, image: LocalImage, definition?: Definition): ImagePin {
  const { digest, platform } = image;
  if (definition) return { digest, platform, definition: definition.digest };
  const { canonical } = parseReference(source.name);
  return {
    digest,
    platform,
    pull: image.repoDigests.find((reference) => parseReference(reference).canonical === canonical),
  };
}

/** Finds, builds or pulls images, and checks them against the lock file. */
export class ImageResolver {
  readonly #resolved = new Map<string, Promise<LocalImage>>();
  readonly #jobs = new Set<Promise<unknown>>();
  readonly #abort = new AbortController();

  constructor(
    private readonly engine: Engine,
    private readonly options: ExecutorOptions,
  ) {}

  async resolve(name: string): Promise<Image> {
    const { digest, platform, env } = await this.local(name);
    return { name, identity: `docker:${platform}:${digest}`, env };
  }

  local(name: string): Promise<LocalImage> {
    const image = this.#resolved.get(name) ?? this.#resolvePinned(name);
    this.#resolved.set(name, image);
    return image;
  }

  forget(): void {
    this.#resolved.clear();
  }

  /**
   * Pins the image as it is now, whatever was pinned before. With `refresh` it is first built or
   * pulled anew.
   */
  async repin(name: string, refresh: boolean): Promise<void> {
    const source = imageSource(name, this.options.imagesDir);
    const { definition, present } = await this.#lookUp(source);
    const image =
      (refresh ? undefined : present) ??
      (await (definition ? this.#build(source, definition, refresh) : this.#pull(name)));
    await this.options.lock.pinImage(source.name, pinOf(source, image, definition));
    this.#resolved.delete(name);
  }

  async status(name: string): Promise<ImageStatus> {
    const { lock, imagesDir } = this.options;
    const source = imageSource(name, imagesDir);
    const { definition, present } = await this.#lookUp(source);
    const pin = lock.image(source.name);
    const image = (pin?.pull && (await inspectImage(this.engine, pin.pull))) || present;
    const facts = {
      name: lock.imageKey(source.name),
      kind: source.kind,
      digest: image?.digest,
      pinned: pin?.digest,
    };
    if (pin && pin.definition !== definition?.digest) return { ...facts, state: 'edited' };
    if (!image || !pin) return { ...facts, state: image ? 'unpinned' : 'absent' };
    return { ...facts, state: matchesPin(image, pin) ? 'pinned' : 'mismatch' };
  }

  async close(): Promise<void> {
    this.#abort.abort();
    await Promise.allSettled(this.#jobs);
  }

  async #lookUp(source: ImageSource): Promise<{ definition?: Definition; present?: LocalImage }> {
    const definition = source.kind === 'reference' ? undefined : await this.#definition(source);
    return { definition, present: await inspectImage(this.engine, definition?.tag ?? source.name) };
  }

  async #definition(source: BuiltSource): Promise<Definition> {
    if (source.kind === 'built-in') return builtInDefinition(source.directory);
    const { dockerfileDefinition } = await import('./dockerfile.js');
    const { lock, cacheDir } = this.options;
    const text = readRegularFile(source.name).toString();
    const builtInTags = new Map<string, string>();
    for (const base of await this.#builtInBases(text))
      builtInTags.set(base.name, (await this.#definition(base)).tag);
    const outputs = [lock.path, path.join(path.dirname(lock.path), 'build'), cacheDir];
    return dockerfileDefinition({ file: source.name, text, builtInTags, outputs });
  }

  async #builtInBases(dockerfile: string): Promise<BuiltSource[]> {
    const { builtInImagesUsed } = await import('./dockerfile.js');
    const { imagesDir } = this.options;
    return builtInImagesUsed(dockerfile).map((name) => {
      const source = imageSource(name, imagesDir);
      if (source.kind === 'built-in') return source;
      return fail(
        'image-not-found',
        `a Dockerfile uses bakebox/${name}, which is not a built-in image`,
        {
          remedy: `Use one of ${builtInImageNames(imagesDir)
            .map((known) => `bakebox/${known}`)
            .join(', ')}.`,
        },
      );
    });
  }

  async #resolvePinned(name: string): Promise<LocalImage> {
    const source = imageSource(name, this.options.imagesDir);
    return source.kind === 'reference'
      ? this.#resolveReference(source)
      : this.#resolveBuilt(source);
  }

  async #resolveBuilt(source: BuiltSource): Promise<LocalImage> {
    const { lock, emit } = this.options;
    const definition = await this.#definition(source);
    const pin = lock.image(source.name);
    const holds = pin?.definition === definition.digest;
    if (!holds) lock.refuseIfFrozen(`the image ${lock.imageKey(source.name)}`);
    const image = await this.#presentOrBuilt(source, definition);
    if (holds) return this.#checked(source, image, pin);
    await lock.pinImage(source.name, pinOf(source, image, definition));
    if (pin) {
      const message = `the definition of the image ${lock.imageKey(source.name)} has changed, so it was pinned anew`;
      emit({ type: 'message', level: 'note', diagnostic: { code: 'image-repinned', message } });
    }
    return image;
  }

  async #resolveReference(source: ImageSource): Promise<LocalImage> {
    const { lock } = this.options;
    const pin = lock.image(source.name);
    if (!pin) lock.refuseIfFrozen(`the image ${source.name}`);
    const present = await inspectImage(this.engine, source.name);
    if (pin?.pull && !(present && matchesPin(present, pin))) {
      try {
        return this.#checked(
          source,
          (await inspectImage(this.engine, pin.pull)) ?? (await this.#pull(pin.pull)),
          pin,
        );
      } catch (error) {
        if (!(error instanceof BakeboxError) || error.diagnostic.code !== 'engine-error')
          throw error;
        return this.#checked(source, present ?? (await this.#pull(source.name)), pin, [
          error.message,
        ]);
      }
    }
    const image = present ?? (await this.#pull(source.name));
    if (pin) return this.#checked(source, image, pin);
    await lock.pinImage(source.name, pinOf(source, image));
    return image;
  }

  #checked(
    { name }: ImageSource,
    image: LocalImage,
    pin: ImagePin,
    more: readonly string[] = [],
  ): LocalImage {
    if (matchesPin(image, pin)) return image;
    const key = this.options.lock.imageKey(name);
    return fail('image-mismatch', `the image ${key} is not the one that is pinned`, {
      position: this.options.lock.imagePosition(name),
      details: [
        `pinned: ${pin.digest} (${pin.platform})`,
        `found:  ${image.digest} (${image.platform})`,
        ...more,
      ],
      remedy: `To repin it as it is now, run \`bakebox image pin ${key}\`.`,
    });
  }

  async #presentOrBuilt(source: BuiltSource, definition: Definition): Promise<LocalImage> {
    return (
      (await inspectImage(this.engine, definition.tag)) ?? this.#build(source, definition, false)
    );
  }

  async #build(source: ImageSource, definition: Definition, refresh: boolean): Promise<LocalImage> {
    if (source.kind === 'dockerfile') {
      const bases = await this.#builtInBases(readRegularFile(source.name).toString());
      for (const base of bases) await this.#presentOrBuilt(base, await this.#definition(base));
    }
    return this.#run(source.name, async (job) =>
      (await import('./image-build.js')).buildImage(job, source, definition, refresh),
    );
  }

  #pull(reference: string): Promise<LocalImage> {
    return this.#run(reference, async (job) =>
      (await import('./image-job.js')).pullImage(job, reference),
    );
  }

  async #run(name: string, work: (job: ImageJob) => Promise<LocalImage>): Promise<LocalImage> {
    const { env, cacheDir, emit, lock } = this.options;
    const { signal } = this.#abort;
    if (signal.aborted) throw cancelled();
    const image = lock.imageKey(name);
    const report = (text: string): void => emit({ type: 'image-progress', image, text });
    const running = work({ engine: this.engine, env, cacheDir, signal, image, report });
    this.#jobs.add(running);
    try {
      return await running;
    } catch (error) {
      throw signal.aborted ? cancelled() : error;
    } finally {
      this.#jobs.delete(running);
    }
  }
}
