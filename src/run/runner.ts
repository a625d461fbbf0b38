import { fail, type Diagnostic } from '../common/diagnostic.js';
import type { Executor } from '../container/executor.js';
import { observes } from '../metadata/configuration.js';
import type { FileChecksums } from '../metadata/file-checksums.js';
import { countSetting, type Metadata } from '../metadata/metadata.js';
import type { OutputStore } from '../store/outputs.js';
import { Announcer } from './announcer.js';
import { DiskMonitor, type Breach } from './disk-monitor.js';
import { diskRules, warningInterval } from './disk-rules.js';
import type { Emit, TaskResult } from './events.js';
import { Launcher } from './launcher.js';
import { Lookahead } from './lookahead.js';
import { Performer, resultOf } from './performer.js';
import type { TaskSet } from './prepare.js';
import { Queue, type Completion } from './queue.js';
import { reasonToRun } from './reasons.js';
import { Scene } from './scene.js';
import type { Scheduler } from './schedulers.js';
import { select, type Action } from './selection.js';
import { settleCircumstances, type Signing } from './signing.js';
import type { Stamps } from './stamps.js';
import { Sysroots } from './sysroots.js';
import type { Task } from './task.js';

/** `never` ignores stored results and the stamps of earlier restores; `skip` only restores nothing new. */
export type SceneMode = 'use' | 'only' | 'skip' | 'never';

export interface RunnerOptions extends TaskSet {
  readonly metadata: Metadata;
  readonly executor: Executor;
  readonly signing: Signing;
  readonly scheduler: Scheduler;
  readonly stamps: Stamps;
  readonly checksums: FileChecksums;
  readonly outputs: () => Promise<OutputStore>;
  readonly forced: ReadonlySet<Task>;
  readonly variables: Readonly<Record<string, string>>;
  readonly scenes: SceneMode;
  readonly keepGoing: boolean;
  readonly verbose: boolean;
  readonly signal: AbortSignal | undefined;
  readonly emit: Emit;
}

/** One pass over a signed task graph. */
export class Runner {
  readonly #options: RunnerOptions;
  readonly #scene: Scene;
  readonly #halt = new AbortController();
  readonly #insisted = new Set<Task>();
  #current: ReadonlySet<Task> = new Set();
  #signaturesChanged = true;
  #stoppedBecause = 'the build stopped before it could run';

  constructor(options: RunnerOptions) {
    this.#options = options;
    this.#scene = new Scene(options.metadata, options.outputs);
    options.signal?.addEventListener('abort', () => this.#halt.abort());
  }

  /** What a build would do, and why. */
  async rehearse(): Promise<TaskResult[]> {
    const actions = await this.#select(new Map());
    return this.#options.tasks.map((task) => {
      const action = actions.get(task);
      if (task.noexec || (action !== 'restore' && (action !== 'run' || this.#options.scenes === 'only'))) {
        const result = this.#idleResult(task, action, new Map());
        return result.due && this.#options.scenes !== 'only'
          ? { ...result, due: action === 'run' ? 'noexec' : undefined }
          : result;
      }
      return { ...resultOf(task, 'skipped', this.#reasonFor(task)), wouldBe: action === 'run' ? 'ran' : 'restored' };
    });
  }

  async run(): Promise<TaskResult[]> {
    const { metadata, tasks, stamps, emit } = this.#options;
    const { main, setup } = metadata;
    const slots = countSetting(main, 'BB_NUMBER_THREADS');
    const rules = diskRules(main);
    const signal = this.#halt.signal;
    const say = (level: 'warning' | 'error') => (diagnostic: Diagnostic): void => emit({ type: 'message', level, diagnostic });
    const launcher = new Launcher({ ...this.#options, signal });
    const lookahead = setup.isolated ? new Lookahead(launcher) : undefined;
    const announcer = new Announcer(metadata, tasks.length, say('error'));
    const performer = new Performer({
      ...this.#options,
      launcher,
      signal,
      scene: this.#scene,
      sysroots: new Sysroots(tasks, stamps),
      settings: main.settings,
      isolated: setup.isolated,
      reasonFor: (task) => this.#reasonFor(task),
      equate: (task, unihash) => this.#equate(task, unihash, queue.begun).then(() => queue.reconsider()),
    });
    const monitor = new DiskMonitor({
      rules,
      interval: warningInterval(main),
      engineSpace: async (volume) =>
        this.#options.executor.freeSpace(volume, await metadata.options.containers.image(setup.python.image)),
      onBreach: (breach) => this.#onBreach(breach, queue, announcer),
      warn: say('warning'),
    });
    const positions = new Map(tasks.map((task, at) => [task, at]));
    emit({ type: 'planned', slots, tasks: tasks.map((task) => ({
      task: task.label, noexec: task.noexec, expectedMs: stamps.recordOf(task)?.durationMs,
      dependencies: task.dependencies.map((dependency) => positions.get(dependency) ?? 0),
    })) });
    let first = true;
    const queue: Queue = new Queue(tasks, this.#options.scheduler, {
      select: async (begun) => {
        const actions = await this.#select(begun);
        lookahead?.expect(actions, begun);
        const count = (wanted: Action): number => tasks.filter((task) => !task.noexec && actions.get(task) === wanted).length;
        const [toRun, toRestore] = [this.#options.scenes === 'only' ? 0 : count('run'), count('restore')];
        const waiting = tasks.flatMap((task, at) => (actions.get(task) === 'run' && !task.noexec && !begun.has(task) ? at : []));
        emit({ type: 'queued', total: tasks.length, toRun, toRestore, waiting });
        if (first && toRun + toRestore > 0) {
          if (['ConfigParsed', 'BuildStarted'].every((event) => observes(main, `bb.event.${event}`)))
            await metadata.workers.reconfigureForTasks();
          await announcer.staleResults(tasks.filter((task) => !this.#current.has(task)), stamps);
          await monitor.start();
          announcer.startHeartbeat(rules);
        }
        first = false;
        return actions;
      },
      perform: async (task, action): Promise<Completion> => {
        if (action === 'run' && !task.noexec) lookahead?.starting(task);
        announcer.task(task, action, 'started');
        const completion = await performer.perform(task, action);
        announcer.task(task, action, completion);
        lookahead?.finished(task);
        return completion;
      },
      anticipate: (next) => lookahead?.anticipate(next),
    }, { slots, keepGoing: this.#options.keepGoing, restoreOnly: this.#options.scenes === 'only' });

    // A recipe's own container idles between do_patch and do_configure, while its dependencies are built.
    metadata.options.containers.pool.idleLimit = Math.max(setup.isolated ? 32 : 8, 2 * slots);
    signal.addEventListener('abort', () => queue.stop());
    if (this.#options.signal?.aborted) fail('interrupted', 'interrupted');
    try {
      await queue.run();
    } finally {
      monitor.stop();
      await announcer.close();
    }
    const results = new Map<Task, TaskResult>();
    for (const task of tasks)
      results.set(task, performer.results.get(task) ?? this.#idleResult(task, queue.actions.get(task), results));
    return [...results.values()];
  }

  #onBreach(breach: Breach, queue: Queue, announcer: Announcer): void {
    this.#options.emit({ type: 'message', level: breach.action === 'WARN' ? 'warning' : 'error', diagnostic: breach.diagnostic });
    if (breach.action === 'WARN') return;
    this.#stoppedBecause = 'the disk monitor stopped the build';
    announcer.diskFull(breach);
    queue.stop();
    if (breach.action === 'HALT') this.#halt.abort();
  }

  async #equate(task: Task, unihash: string, begun: ReadonlyMap<Task, Action>): Promise<void> {
    await this.#options.signing.equate(task, unihash, [...this.#current, ...begun.keys()]);
    settleCircumstances(this.#options.tasks, this.#options.metadata.setup.isolated);
    this.#signaturesChanged = true;
  }

  async #select(begun: ReadonlyMap<Task, Action>): Promise<Map<Task, Action>> {
    const { tasks, targets, stamps, forced, scenes } = this.#options;
    const scene = this.#scene;
    const restores = scenes === 'use' || scenes === 'only';
    const first = this.#signaturesChanged && begun.size === 0;
    if (this.#signaturesChanged) {
      this.#signaturesChanged = false;
      this.#current = stamps.current(tasks, forced, scenes !== 'never');
      const open = tasks.filter((task) => !this.#current.has(task) && !begun.has(task) && !forced.has(task));
      if (restores) await scene.lookUp(open, [...this.#current].filter((task) => task.scene === 'setscene').length);
    }
    const choose = (): Promise<Map<Task, Action>> => select({
      tasks, targets, begun, current: this.#current, insisted: this.#insisted, scenes: scenes !== 'never',
      isStored: (task) => restores && scene.has(task),
      canDoWithout: (task, dependents, unneeded) => scene.canDoWithout(task, dependents, unneeded),
    });
    for (const task of forced) this.#insisted.add(task);
    const actions = await choose();
    if (!first) return actions;
    // A task that an earlier build restored has still never run here.
    const passedOver = !this.#options.metadata.main.settings.BB_SETSCENE_VERIFY_FUNCTION2 ? [] : tasks.filter((task) =>
      (this.#current.has(task) ? stamps.wasRestored(task) : ['covered', 'restore'].includes(actions.get(task) ?? '')));
    const insisted = await scene.verify(passedOver, tasks.filter((task) => !this.#current.has(task)), tasks);
    for (const task of insisted) this.#insisted.add(task);
    return insisted.length > 0 ? choose() : actions;
  }

  #reasonFor(task: Task): string {
    return reasonToRun(task, this.#options.stamps.recordOf(task), this.#insisted.has(task));
  }

  /** For a task that nothing was done about. `earlier` has the results of its dependencies. */
  #idleResult(task: Task, action: Action | undefined, earlier: ReadonlyMap<Task, TaskResult>): TaskResult {
    if (action === 'current' || (action === 'covered' && this.#current.has(task)))
      return resultOf(task, 'current', 'nothing that it depends on has changed');
    if (action === 'covered') return resultOf(task, 'skipped', 'what it leads up to is current or was restored');
    const unreached = (reason: string): TaskResult => ({ ...resultOf(task, 'skipped', reason), due: 'unreached' });
    if (this.#options.scenes === 'only') return unreached('only stored results were asked for');
    for (const dependency of task.dependencies) {
      const { status, reason = '' } = earlier.get(dependency) ?? {};
      if (status === 'failed') return unreached(`${dependency.label} failed`);
      if (status === 'skipped' && reason.endsWith(' failed')) return unreached(reason);
    }
    return unreached(task.noexec ? 'it is [noexec]' : this.#stoppedBecause);
  }
}
