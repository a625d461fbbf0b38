import fs from 'node:fs';
import path from 'node:path';
import type { Hash } from '../../common/hash.js';
import type { Environment } from '../../common/paths.js';
import { connectEngine } from '../../container/docker/engine.js';
import { DockerExecutor } from '../../container/docker/executor.js';
import { LockFile } from '../../container/lock-file.js';
import { CleanUps } from '../../common/clean-ups.js';
import { guardOf } from '../../metadata/kept-folders.js';
import { openMetadata, type MetadataParts } from '../../metadata/open.js';
import { Revisions } from '../../metadata/revisions.js';
import type { Emit } from '../../run/events.js';
import { checkOutputs } from '../../run/output-folders.js';
import { SessionLauncher } from '../../run/session-launcher.js';
import { chooseSignatureHandler } from '../../plan/signing.js';
import { Sysroots } from '../../run/sysroots.js';
import type { Task } from '../../plan/task.js';
import type { Guard } from '../../store/guard.js';
import { eachOf } from '../../store/lanes.js';
import { TreeExchange } from '../../store/team/exchange.js';
import { unpackTasks, type PackedPlan } from '../packed-plan.js';
import { AGENT, DOCUMENT, type Briefing, type Order, type Report } from '../protocol.js';
import { writeTimes } from '../times.js';
import { checkSignatures } from './check.js';
import { NodeContainers, pruneNodeCache, removeLeftovers } from './node.js';
import { CLIENT_ROOT } from './mimic-client.js';
import { NodeTaskRunner } from './task-runner.js';

const DOWNLOADS = 4;

export interface JobContext {
  readonly briefing: Briefing;
  readonly env: Environment;
  readonly report: (report: Report) => void;
  readonly signal: AbortSignal;
}

type Opened = MetadataParts & { readonly containers: NodeContainers };

/** One job, from its order to its last task. */
class Work {
  readonly #cleanUps = new CleanUps();
  #emit: Emit = () => undefined;

  constructor(
    private readonly order: Order,
    private readonly plan: PackedPlan,
    private readonly exchange: TreeExchange,
    private readonly context: JobContext,
  ) {}

  async run(): Promise<void> {
    const {
      order,
      plan,
      exchange,
      context: { report, signal },
    } = this;
    const known = unpackTasks(plan, order.tasks);
    const tasks = order.tasks.map((at) => known.get(at)) as [Task, ...Task[]];
    const inputs = new Map(
      order.inputs.map(({ task, digest }) => [known.get(task) as Task, { digest }]),
    );
    const opened = await this.#openMetadata();
    await opened.configure();
    const guard = guardOf(opened.metadata);
    await this.#restore(inputs, guard);
    const launcher = this.#launcher([...known.values()], opened);
    launcher.warm(tasks[0]).catch(() => undefined); // The task itself will meet the same error.
    await checkSignatures(tasks, opened.metadata);
    const sysroots = new Sysroots(
      [...known.values()],
      { recordOf: (task) => inputs.get(task) },
      opened.metadata,
    );
    const runner = new NodeTaskRunner({ launcher, sysroots, exchange, guard, report });
    this.#emit = runner.emit;
    for (const [at, task] of tasks.entries()) {
      signal.throwIfAborted();
      await runner.run(task, order.tasks[at] as number);
    }
  }

  async close(): Promise<void> {
    await this.#cleanUps.run();
  }

  async #restore(inputs: ReadonlyMap<Task, { digest: Hash }>, guard: Guard): Promise<void> {
    const {
      exchange,
      order: { work },
    } = this;
    for (const task of inputs.keys()) checkOutputs(guard, task);
    for (const directory of work?.directories ?? [])
      guard.check(directory, { setting: { name: 'WORKDIR' } });
    await eachOf([...inputs], DOWNLOADS, ([task, { digest }]) =>
      exchange.restore(digest, task.details.outputs),
    );
    if (!work) return;
    await exchange.restore(work.digest, work.directories);
    for (const [at, directory] of work.directories.entries())
      writeTimes(directory, work.times[at] ?? []);
  }

  async #openMetadata(): Promise<Opened> {
    const {
      order,
      plan,
      context: { briefing, env, signal },
    } = this;
    const emit: Emit = (event) => this.#emit(event);
    const lockFile = path.join(AGENT.scratch, 'bakebox.lock');
    if (plan.lock) fs.writeFileSync(lockFile, plan.lock);
    const [lock, engine] = await Promise.all([LockFile.open(lockFile), connectEngine(env)]);
    const swept = removeLeftovers(engine).catch(() => undefined); // Another job may be at it too.
    const executor = await DockerExecutor.open(engine, { env, cacheDir: AGENT.cache, lock, emit });
    const request = { ...plan.request, env: briefing.env };
    const places = { cacheDirectory: AGENT.cache, buildDirectory: request.project.buildDirectory };
    const containers = new NodeContainers({ executor, env, ...places }, order.images, plan.parser);
    const revisions = new Revisions(lock, false);
    for (const [key, revision] of plan.revisions) revisions.record(key, revision);
    const levels = { logLevel: plan.logLevel, loggers: plan.loggers };
    this.#cleanUps.add(() => swept);
    this.#cleanUps.add(() => containers.close());
    const parts = openMetadata({ request, containers, revisions, levels, emit }, this.#cleanUps);
    this.#cleanUps.onAbort(signal, () => Promise.all([parts.workers.close(), executor.close()]));
    signal.throwIfAborted();
    return { ...parts, containers };
  }

  #launcher(
    tasks: readonly Task[],
    { metadata, containers, taskSessions }: Opened,
  ): SessionLauncher {
    const { variables, verbose } = this.plan;
    const providers = new Map(
      this.plan.providers.map(([multiconfig, chosen]) => [multiconfig, new Map(chosen)]),
    );
    const signing = chooseSignatureHandler(tasks, metadata, providers);
    const { signal } = this.context;
    return new SessionLauncher({
      containers,
      taskSessions,
      metadata,
      signing,
      variables,
      verbose,
      signal,
      emit: (event) => this.#emit(event),
    });
  }
}

async function readDocument<T>(exchange: TreeExchange, digest: Hash): Promise<T> {
  const directory = path.join(AGENT.scratch, digest);
  await exchange.restore(digest, [directory]);
  return JSON.parse(fs.readFileSync(path.join(directory, DOCUMENT), 'utf8')) as T;
}

export async function runOrder(digest: Hash, context: JobContext): Promise<void> {
  const { briefing, signal } = context;
  await pruneNodeCache(briefing.cacheBytes, signal);
  const exchange = await TreeExchange.open(
    AGENT.cache,
    briefing.teamCache,
    () => undefined,
    signal,
  );
  try {
    const [order, plan] = await Promise.all([
      readDocument<Order>(exchange, digest),
      readDocument<PackedPlan>(exchange, briefing.plan),
      exchange.restore(briefing.project, [CLIENT_ROOT]),
    ]);
    const work = new Work(order, plan, exchange, context);
    await work.run().finally(() => work.close());
  } finally {
    await exchange.close();
  }
}
