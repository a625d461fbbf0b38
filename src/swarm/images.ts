import fs from 'node:fs';
import { fail } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { contextDigest, textEntry, type ContextEntry } from '../container/docker/build-context.js';
import { storedCredentials, type Credentials } from '../container/docker/credentials.js';
import { engineError } from '../container/docker/errors.js';
import { archive } from '../container/docker/image-build.js';
import { followProgress, requireImage, type ImageJob } from '../container/docker/image-job.js';
import { ImageResolver } from '../container/docker/image-resolver.js';
import { inspectImage, type LocalImage } from '../container/docker/local-image.js';
import type { Engine } from '../container/docker/engine.js';
import { parseReference } from '../container/docker/reference.js';
import type { ExecutorOptions } from '../container/options.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { ownFiles, runtimeFiles, type Files } from './agent-files.js';
import type { SwarmSettings } from './settings.js';

const ARCHITECTURES: Readonly<Record<string, string>> = {
  x64: 'amd64',
  ia32: '386',
  ppc64: 'ppc64le',
};

export interface Published {
  /** With the registry's digest. */
  readonly reference: string;
  /** As `linux/amd64`. */
  readonly platform: string;
}

function contextOf(files: Files): ContextEntry[] {
  return [...files].map(([target, file]) => ({
    name: `root${target}`,
    type: 'file',
    mode: fs.statSync(file).mode & 0o100 ? 0o755 : 0o644,
    file,
  }));
}

/**
 * Puts images where the nodes can pull them: the project's pinned ones, and the one that jobs run
 * in.
 */
export class Registry {
  readonly #resolver: ImageResolver;
  readonly #published = new Map<string, Promise<Published>>();
  #agent: Promise<Published> | undefined;

  /** `engine` is the client's own. */
  constructor(
    private readonly engine: Engine,
    private readonly settings: SwarmSettings,
    private readonly options: ExecutorOptions & { readonly signal: AbortSignal },
  ) {
    this.#resolver = new ImageResolver(engine, options);
  }

  /**
   * What `docker login` stored for the registry of this image. By default that is the one that
   * images are pushed to.
   */
  credentials(reference = `${this.settings.registry}/tasks`): Promise<Credentials | undefined> {
    return storedCredentials(parseReference(reference).registry, this.options.env);
  }

  /** `name` is the image's name in the project. */
  publish(name: string): Promise<Published> {
    const published =
      this.#published.get(name) ??
      this.#resolver.local(name).then((image) => this.#push(this.#job(name), image, 'tasks'));
    this.#published.set(name, published);
    return published;
  }

  /** The reference of the image for jobs on nodes of this platform. */
  async agent(platform: string): Promise<string> {
    if (this.settings.agent) return this.settings.agent;
    const own = `${process.platform}/${ARCHITECTURES[process.arch] ?? process.arch}`;
    if (platform !== own) {
      fail('swarm-agent', `jobs need Node for ${platform}, but the client's is for ${own}`, {
        remedy:
          'Make an image with Node and Bakebox for the nodes, and name it in BAKEBOX_SWARM_AGENT. See docs/swarm.md.',
      });
    }
    const job = this.#job('bakebox/agent');
    return (
      await (this.#agent ??= this.#makeAgent(job).then((image) => this.#push(job, image, 'agent')))
    ).reference;
  }

  #job(name: string): ImageJob {
    const { env, cacheDir, signal, emit, lock } = this.options;
    const image = lock.imageKey(name);
    return {
      engine: this.engine,
      env,
      cacheDir,
      signal,
      image,
      report: (text) => emit({ type: 'image-progress', image, text }),
    };
  }

  /** In two steps, so that a new Bakebox does not send Node again. */
  async #makeAgent(job: ImageJob): Promise<LocalImage> {
    const tagFor = (kind: string, ...facts: string[]): string =>
      `${job.image}:${kind}-${sha256(facts.join()).slice(0, 16)}`;
    const tag = tagFor('whole', engineFingerprint(), process.version, process.execPath);
    const present = await inspectImage(this.engine, tag);
    if (present) return present;
    job.report('Making the image that Swarm jobs run in');
    const runtime = [
      { name: 'root/tmp', type: 'directory', mode: 0o1777 } as const,
      ...contextOf(runtimeFiles()),
    ];
    const base = tagFor('runtime', contextDigest(runtime));
    if (!(await inspectImage(this.engine, base))) await this.#build(job, base, 'scratch', runtime);
    await this.#build(job, tag, base, contextOf(ownFiles()));
    return requireImage(job, tag);
  }

  async #build(
    job: ImageJob,
    tag: string,
    base: string,
    files: readonly ContextEntry[],
  ): Promise<void> {
    try {
      const docker = await this.engine.client();
      const context = archive([textEntry('Dockerfile', `FROM ${base}\nCOPY root/ /\n`), ...files]);
      const progress = await docker.buildImage(context, {
        t: tag,
        forcerm: true,
        abortSignal: job.signal,
      });
      await followProgress(progress, { ...job, report: () => undefined });
    } catch (error) {
      throw engineError(`build the image ${job.image}`, error);
    }
  }

  /** Pushes every time, as a registry may have dropped it. Only what the registry lacks is sent. */
  async #push(
    job: ImageJob,
    { id, digest, platform }: LocalImage,
    name: string,
  ): Promise<Published> {
    const repo = `${this.settings.registry}/${name}`;
    const tag = digest.replace('sha256:', '').slice(0, 32);
    let pushed: string | undefined;
    const report = (line: string): void => {
      pushed = /digest: (sha256:[\da-f]{64})/.exec(line)?.[1] ?? pushed;
      if (/: Push(ing [05]0?%|ed)$/.test(line)) job.report(line);
    };
    try {
      const [docker, authconfig = { serveraddress: '' }] = await Promise.all([
        this.engine.client(),
        this.credentials(),
      ]);
      await docker.getImage(id).tag({ repo, tag });
      const progress = await docker
        .getImage(repo)
        .push({ tag, authconfig, abortSignal: job.signal });
      await followProgress(progress, { ...job, report });
      if (!pushed) throw new Error('the engine did not say what digest it has there');
    } catch (error) {
      throw engineError(`push the image ${job.image} to ${repo}`, error);
    }
    return { reference: `${repo}@${pushed}`, platform };
  }
}
