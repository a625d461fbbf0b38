import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import { observes } from '../metadata/configuration.js';
import type { Metadata } from '../metadata/metadata.js';
import { directorySpace } from '../container/directory-space.js';
import type { Breach } from './disk-monitor.js';
import type { DiskRule } from './disk-rules.js';
import type { Completion } from './queue.js';
import type { Stamps } from '../reuse/stamps.js';
import type { Task } from '../plan/task.js';

type Handlers = Pick<Metadata, 'main' | 'fire' | 'fireInMain' | 'reconfigureForTasks'>;

const EVENTS = {
  run: {
    started: 'runQueueTaskStarted',
    done: 'runQueueTaskCompleted',
    failed: 'runQueueTaskFailed',
  },
  restore: {
    started: 'sceneQueueTaskStarted',
    done: 'sceneQueueTaskCompleted',
    failed: 'sceneQueueTaskFailed',
  },
};

/** Tells the metadata's event handlers how the build is going. */
export class HandlerEvents {
  readonly #metadata: Handlers;
  readonly #stamps: Pick<Stamps, 'stale'>;
  readonly #onError: (diagnostic: Diagnostic) => void;
  readonly #stats = { completed: 0, active: 0, failed: 0, skipped: 0, total: 0 };
  #heartbeat: NodeJS.Timeout | undefined;
  #queue: Promise<void> = Promise.resolve();

  constructor(
    metadata: Handlers,
    stamps: Pick<Stamps, 'stale'>,
    total: number,
    onError: (diagnostic: Diagnostic) => void,
  ) {
    this.#metadata = metadata;
    this.#stamps = stamps;
    this.#onError = onError;
    this.#stats.total = total;
  }

  /** Called once, before the first task starts. `tasks` are those that are not current. */
  async beforeTasks(tasks: readonly Task[]): Promise<void> {
    const observed = (event: string): boolean => observes(this.#metadata.main, `bb.event.${event}`);
    // BitBake's tasks read the configuration again, and so see files that BuildStarted handlers
    // made.
    if (observed('ConfigParsed') && observed('BuildStarted'))
      await this.#metadata.reconfigureForTasks();
    // Classes uninstall what earlier versions of these tasks put in shared directories.
    await this.#metadata.fire('bb.event.StaleSetSceneTasks', (multiconfig) => {
      const stale = tasks
        .filter(
          (task) => task.restoredBy === 'setscene' && task.node.recipe.multiconfig === multiconfig,
        )
        .map((task) => [task.node.id, this.#stamps.stale(task)] as const)
        .filter(([, files]) => files.length > 0);
      return stale.length > 0 ? [Object.fromEntries(stale)] : undefined;
    });
  }

  startHeartbeat(rules: readonly DiskRule[]): void {
    const { main } = this.#metadata;
    if (!observes(main, 'bb.event.HeartbeatEvent') && !observes(main, 'bb.event.MonitorDiskEvent'))
      return;
    const beat = async (): Promise<void> => {
      this.#post('bb.event.HeartbeatEvent', [Date.now() / 1000]);
      const places = [...new Set(rules.map(({ place }) => place))].filter((place) =>
        place.startsWith('/'),
      );
      const usage = await Promise.all(
        places.map(async (place) => [place, await directorySpace(place)] as const),
      );
      if (usage.length > 0)
        this.#post('bb.event.MonitorDiskEvent', [
          Object.fromEntries(
            usage.map(([place, { bytes, total }]) => [place, [bytes, bytes, total]]),
          ),
        ]);
      await this.#queue;
      this.#heartbeat?.refresh();
    };
    this.#heartbeat = setTimeout(
      () => void beat().catch(() => undefined),
      (Number(main.settings.BB_HEARTBEAT_EVENT) || 1) * 1000,
    );
  }

  task(task: Task, action: 'run' | 'restore', stage: 'started' | Completion): void {
    this.#stats.active += stage === 'started' ? 1 : -1;
    if (stage === 'done') this.#stats.completed += 1;
    if (stage === 'failed') this.#stats.failed += 1;
    const { id, recipe, task: name } = task.node;
    const event = EVENTS[action][stage === 'retry' ? 'failed' : stage];
    this.#post(`bb.runqueue.${event}`, [
      id,
      { ...this.#stats },
      name,
      recipe.id,
      task.signature.taskHash,
      task.noexec,
    ]);
  }

  diskFull({ place, resource, free }: Breach): void {
    this.#post('bb.event.DiskFull', [place, resource === 'bytes' ? 'disk' : 'inode', free, place]);
  }

  async close(): Promise<void> {
    clearTimeout(this.#heartbeat);
    this.#heartbeat = undefined;
    await this.#queue;
  }

  /** Handlers run in order, but tasks do not wait for them. */
  #post(event: string, args: readonly unknown[]): void {
    if (!observes(this.#metadata.main, event)) return;
    this.#queue = this.#queue
      .then(() => this.#metadata.fireInMain(event, ...args))
      .catch((error: unknown) => this.#onError(diagnosticOf(error)));
  }
}
