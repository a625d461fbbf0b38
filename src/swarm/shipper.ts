import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import type { Environment } from '../common/paths.js';
import type { Credentials } from '../container/docker/credentials.js';
import type { LockFile } from '../container/lock-file.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import type { Metadata } from '../metadata/metadata.js';
import { stateDirectory } from '../project/project.js';
import type { Plan } from '../plan/plan.js';
import type { Stamps } from '../reuse/stamps.js';
import { SysrootSources } from '../run/sysroot-sources.js';
import type { Task } from '../plan/task.js';
import type { TreeExchange } from '../store/team/exchange.js';
import type { Connection } from '../store/team/settings.js';
import { removeTree } from '../store/trees.js';
import { signedPaths, workDirectories } from './division.js';
import { packTasks, type PackedPlan } from './packed-plan.js';
import { DOCUMENT, type Briefing, type Order } from './protocol.js';
import { ProjectCopy } from './project-copy.js';
import { readTimes } from './times.js';
import type { Revisions } from '../metadata/revisions.js';
import type { LogLevels } from '../metadata/sessions.js';
import { CONFIGURATION_SETTINGS } from '../common/settings.js';

/**
 * The environment variables that affect how the configuration is read, besides those passed through
 * to it.
 */
const STEERING = /^(BB_ENV_\w+|BB_PRESERVE_ENV)$/;

/** A build, as far as its jobs need to know it. */
export interface Shipment {
  readonly metadata: Pick<Metadata, 'request' | 'setup'>;
  readonly revisions: Pick<Revisions, 'resolved'>;
  readonly levels: LogLevels;
  readonly tasks: readonly Task[];
  readonly providers: Plan['providers'];
  readonly stamps: Stamps;
  readonly lock: LockFile;
  readonly teamCache: Connection;
  readonly variables: Readonly<Record<string, string>>;
  readonly verbose: boolean;
}

/** Whether any of the tasks uses files that an earlier task of the recipe left on the client. */
function resumesWork(tasks: readonly Task[]): boolean {
  const earlier = new Set(tasks);
  for (const task of earlier)
    for (const other of task.dependencies) if (other.recipe === task.recipe) earlier.add(other);
  return [...earlier].some((task) => !task.noexec && !tasks.includes(task));
}

/** Puts what jobs need into the team cache, and takes their outputs out of it. */
export class Shipper {
  readonly #positions: ReadonlyMap<Task, number>;
  readonly #sources: SysrootSources;
  readonly #scratch: string;
  /**
   * The outputs that the team cache has or is being sent, by the digest that they are known by
   * here.
   */
  readonly #shared = new Map<string, Promise<Hash>>();

  constructor(
    private readonly build: Shipment,
    private readonly exchange: TreeExchange,
  ) {
    this.#positions = new Map(build.tasks.map((task, at) => [task, at]));
    this.#sources = new SysrootSources(build.tasks);
    this.#scratch = path.join(stateDirectory(build.metadata.request.project), 'swarm');
  }

  /** Sends the project and the plan. `sent` has every task that may go to a node. */
  async brief(
    sent: readonly Task[],
    registry: Credentials | undefined,
    cacheBytes: number,
  ): Promise<Briefing> {
    await removeTree(this.#scratch);
    const root = this.#newDirectory();
    const { paths } = this.#copy(root, sent);
    const [project, plan] = await Promise.all([
      this.#send([root]),
      this.#sendDocument(this.#plan()),
    ]);
    await removeTree(root);
    const user = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
    const { teamCache } = this.build;
    return {
      fingerprint: engineFingerprint(),
      user,
      teamCache,
      registry,
      env: this.#env(),
      paths,
      project,
      plan,
      cacheBytes,
    };
  }

  /**
   * Sends what one job needs beyond that, and gives the digests of it all. The first is that of its
   * order.
   */
  async order(tasks: readonly Task[], images: Order['images']): Promise<[Hash, ...Hash[]]> {
    const sources = new Set(tasks.flatMap((task) => [...this.#sources.of(task)]));
    const [work, inputs] = await Promise.all([
      resumesWork(tasks) ? this.#sendWork(tasks) : undefined,
      Promise.all(
        [...sources].map(async (task) => ({
          task: this.#positionOf(task),
          digest: await this.#share(task),
        })),
      ),
    ]);
    const order: Order = {
      tasks: tasks.map((task) => this.#positionOf(task)),
      inputs,
      work,
      images,
    };
    return [
      await this.#sendDocument(order),
      ...[...inputs, work ?? []].flat().map(({ digest }) => digest),
    ];
  }

  /** Replaces the team cache's copies, one of which is damaged or has gone. */
  async repair(digests: readonly Hash[]): Promise<void> {
    for (const digest of digests) await this.exchange.upload(digest, { overwrite: true });
  }

  async receive(digest: Hash, directories: readonly string[]): Promise<void> {
    await this.exchange.restore(digest, directories);
    this.#shared.set(digest, Promise.resolve(digest));
  }

  async close(): Promise<void> {
    await Promise.all([this.exchange.close(), removeTree(this.#scratch)]);
  }

  #positionOf(task: Task): number {
    return this.#positions.get(task) ?? -1;
  }

  #env(): Environment {
    const { request, setup } = this.build.metadata;
    const steering = Object.entries(request.env).filter(
      ([name]) => STEERING.test(name) || CONFIGURATION_SETTINGS.includes(name),
    );
    return { ...Object.fromEntries(steering), ...setup.python.env };
  }

  #plan(): PackedPlan {
    const { metadata, revisions, levels, tasks, providers, lock, variables, verbose } = this.build;
    const { logLevel, loggers } = levels;
    const { project, cacheDirectory, before, after, commandLine } = metadata.request;
    return {
      ...packTasks(tasks),
      variables,
      verbose,
      logLevel,
      loggers,
      request: { project, cacheDirectory, before, after, commandLine, tracking: false },
      parser: metadata.setup.python.image,
      providers: [...providers].map(([name, chosen]) => [
        name,
        [...chosen].filter(([key]) => key.startsWith('virtual/')),
      ]),
      lock: fs.existsSync(lock.path) ? fs.readFileSync(lock.path, 'utf8') : '',
      revisions: [...revisions.resolved],
    };
  }

  /**
   * All that tasks see of the layers, what was read or signed outside them, and the directories
   * that tasks write to.
   */
  #copy(root: string, sent: readonly Task[]): ProjectCopy {
    const { setup, request } = this.build.metadata;
    const { project, cacheDirectory } = request;
    const copy = new ProjectCopy(root, [project.buildDirectory, cacheDirectory]);
    const recipes = [...new Set(sent.map(({ recipe }) => recipe))];
    const layers = setup.taskMounts.flatMap((mount) => (mount.kind === 'bind' ? mount.source : []));
    const files = [
      ...recipes.flatMap((recipe) => recipe.files),
      ...sent.flatMap((task) => task.files),
    ].map((file) => file.path);
    const written = [
      ...this.build.tasks.flatMap((task) => task.details.outputs),
      ...sent.flatMap(workDirectories),
      ...recipes.flatMap(({ details }) => Object.values(details.sysroots)),
    ].filter((directory) => !directory.startsWith(`${project.buildDirectory}/`));
    for (const tree of [
      ...layers,
      ...setup.libraries.map(({ directory }) => directory),
      ...recipes.flatMap(signedPaths),
    ])
      copy.add(tree, 'tree');
    for (const file of new Set([...setup.files, ...files])) copy.add(file, 'file');
    for (const place of new Set([
      stateDirectory(project),
      project.buildDirectory,
      cacheDirectory,
      ...written,
    ]))
      copy.add(place, 'place');
    return copy;
  }

  /**
   * An output may have been built before there was a team cache, and pruned from the local one
   * since.
   */
  #share(task: Task): Promise<Hash> {
    const digest = this.build.stamps.recordOf(task)?.digest as Hash | undefined;
    if (!digest) return this.#send(task.details.outputs);
    const shared =
      this.#shared.get(digest) ??
      this.exchange.upload(digest).then(
        () => digest,
        (error: unknown) => {
          if (error instanceof BakeboxError && error.diagnostic.code === 'cache-damaged')
            return this.#send(task.details.outputs);
          this.#shared.delete(digest);
          throw error;
        },
      );
    this.#shared.set(digest, shared);
    return shared;
  }

  async #sendWork(tasks: readonly Task[]): Promise<Order['work']> {
    const directories = [...new Set(tasks.flatMap(workDirectories))];
    return {
      directories,
      times: await Promise.all(directories.map(readTimes)),
      digest: await this.#send(directories),
    };
  }

  async #sendDocument(document: object): Promise<Hash> {
    const directory = this.#newDirectory();
    fs.writeFileSync(path.join(directory, DOCUMENT), JSON.stringify(document));
    return this.#send([directory]).finally(() => removeTree(directory));
  }

  async #send(directories: readonly string[]): Promise<Hash> {
    const { digest } = await this.exchange.pack(directories);
    await this.exchange.upload(digest);
    return digest;
  }

  #newDirectory(): string {
    fs.mkdirSync(this.#scratch, { recursive: true });
    return fs.mkdtempSync(`${this.#scratch}/`);
  }
}
