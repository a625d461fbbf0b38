import { CleanUps } from '../common/clean-ups.js';
import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import type { Environment } from '../common/paths.js';
import { connectEngine } from '../container/docker/engine.js';
import { recipeLabel } from '../plan/graph.js';
import type { Emit } from '../run/events.js';
import type { Task } from '../plan/task.js';
import { TreeExchange } from '../store/team/exchange.js';
import { Registry } from './images.js';
import { runJob } from './job.js';
import { Manager, type Secret } from './manager.js';
import type { Briefing, Order, TaskReport } from './protocol.js';
import type { Demands, SwarmSettings } from './settings.js';
import { Shipper, type Shipment } from './shipper.js';
import type { Containers } from '../bridge/containers.js';

export interface SessionOptions extends Shipment {
  readonly settings: SwarmSettings;
  readonly containers: Pick<Containers, 'image'>;
  /** The client's whole environment. */
  readonly env: Environment;
  readonly emit: Emit;
}

export interface JobRequest {
  readonly tasks: readonly [Task, ...Task[]];
  readonly demands: Demands;
  readonly signal: AbortSignal;
  readonly onReport: (task: Task, report: TaskReport, node: string) => void;
}

interface Parts {
  readonly manager: Manager;
  readonly registry: Registry;
  readonly shipper: Shipper;
  readonly briefing: Briefing;
  readonly secret: Secret;
}

/** A build's use of a Swarm, with the registry and the team cache that serve it. */
export class Session {
  readonly #cleanUps = new CleanUps();
  #parts!: Parts;

  private constructor(private readonly options: SessionOptions) {}

  /**
   * Tries the Swarm, the registry and the team cache, so that a fault shows before any task starts.
   * `sent` has every task that may go to a node.
   */
  static async open(
    options: SessionOptions,
    sent: readonly Task[],
    first: Task,
    signal: AbortSignal,
  ): Promise<Session> {
    const session = new Session(options);
    try {
      await session.#connect(sent, signal);
      await session.#images([first]);
      await session.#parts.manager.look();
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  roomFor(demands: Demands): number {
    return this.#parts.manager.view.roomFor(demands);
  }

  /** Runs the tasks, all of one recipe, as a job. */
  async run({ tasks, demands, signal, onReport }: JobRequest): Promise<void> {
    const { manager, registry, shipper, briefing, secret } = this.#parts;
    const { images, agent, platform } = await this.#images(tasks);
    const [order, ...inputs] = await shipper.order(tasks, images);
    await runJob({
      manager,
      signal,
      title: recipeLabel(tasks[0].node.recipe),
      description: {
        settings: this.options.settings,
        briefing,
        secret,
        agent,
        platform,
        order,
        demands,
      },
      credentials: this.options.settings.agent
        ? await registry.credentials(agent)
        : briefing.registry,
      onReport: (report, node) => onReport(this.options.tasks[report.task] as Task, report, node),
      repair: () => shipper.repair([briefing.project, briefing.plan, order, ...inputs]),
      warn: this.#warn,
    });
  }

  receive(digest: Hash, directories: readonly string[]): Promise<void> {
    return this.#parts.shipper.receive(digest, directories);
  }

  close(): Promise<void> {
    return this.#cleanUps.run();
  }

  /** A failure to close is only a warning. */
  #closeAtEnd(part: { close(): Promise<void> }): void {
    this.#cleanUps.add(() =>
      part.close().catch((error: unknown) => this.#warn(diagnosticOf(error))),
    );
  }

  readonly #warn = (diagnostic: Diagnostic): void =>
    this.options.emit({ type: 'message', level: 'warning', diagnostic });

  async #connect(sent: readonly Task[], signal: AbortSignal): Promise<void> {
    const { settings, env, emit, lock, teamCache, metadata } = this.options;
    const cacheDir = metadata.request.cacheDirectory;
    const own = await connectEngine(env);
    const leader = settings.manager
      ? await connectEngine({ ...env, DOCKER_HOST: settings.manager })
      : own;
    const manager = await Manager.open(leader, signal);
    this.#closeAtEnd(manager);
    const shipper = new Shipper(
      this.options,
      await TreeExchange.open(cacheDir, teamCache, this.#warn, signal),
    );
    this.#closeAtEnd(shipper);
    const registry = new Registry(own, settings, { env, cacheDir, lock, emit, signal });
    const briefing = await shipper.brief(sent, await registry.credentials(), settings.cacheBytes);
    this.#parts = {
      manager,
      registry,
      shipper,
      briefing,
      secret: await manager.createSecret(JSON.stringify(briefing)),
    };
  }

  /** A job parses its recipe, so it needs that image as well as its tasks'. */
  async #images(
    tasks: readonly [Task, ...Task[]],
  ): Promise<{ images: Order['images']; agent: string; platform: string }> {
    const { registry } = this.#parts;
    const { containers } = this.options;
    const { setup } = this.options.metadata;
    const imageOf = (task: Task): string => task.placementOf(task.name).image;
    const images: Record<string, Order['images'][string]> = {};
    for (const name of new Set([setup.python.image, ...tasks.map(imageOf)]))
      images[name] = {
        reference: (await registry.publish(name)).reference,
        identity: (await containers.image(name)).identity,
      };
    const { platform } = await registry.publish(imageOf(tasks[0]));
    return { images, platform, agent: await registry.agent(platform) };
  }
}
