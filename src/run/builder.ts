import { fail, type Diagnostic } from '../common/diagnostic.js';
import type { Executor } from '../container/executor.js';
import { observes } from '../metadata/configuration.js';
import type { FileChecksums } from '../inputs/file-checksums.js';
import { countSetting } from '../metadata/metadata.js';
import type { Recipes } from '../metadata/recipes.js';
import type { OutputStore } from '../store/outputs.js';
import { HandlerEvents } from './handler-events.js';
import { chooseScheduler } from './custom-scheduler.js';
import { ReusePlanner, type ReusePlannerOptions } from '../reuse/planner.js';
import { DiskMonitor, type Breach } from './disk-monitor.js';
import { diskRules, warningInterval } from './disk-rules.js';
import type { Emit, TaskResult } from './events.js';
import { CostHistory } from './cost-history.js';
import { idleResult } from './idle-results.js';
import { SessionLauncher } from './session-launcher.js';
import { loadLimit } from './load-limit.js';
import { Lookahead } from './lookahead.js';
import { memoryBudget } from './memory-budget.js';
import { TaskRunner, resultOf } from './task-runner.js';
import { Queue, type Completion } from './queue.js';
import { Explainer } from '../explain/explainer.js';
import type { Remote } from './remote.js';
import { Restorables } from '../reuse/restorables.js';
import type { Action } from '../reuse/selection.js';
import { Sysroots } from './sysroots.js';
import type { Task } from '../plan/task.js';

export interface BuilderOptions extends Omit<ReusePlannerOptions, 'restorables'> {
  readonly executor: Executor;
  readonly recipes: Recipes;
  readonly remote?: Remote;
  readonly cacheDirectory: string;
  readonly checksums: FileChecksums;
  readonly outputs: () => Promise<OutputStore>;
  readonly variables: Readonly<Record<string, string>>;
  readonly keepGoing: boolean;
  readonly verbose: boolean;
  readonly signal: AbortSignal | undefined;
  readonly emit: Emit;
}

/** One pass over a signed task graph. */
export class Builder {
  readonly #options: BuilderOptions;
  readonly #restorables: Restorables;
  readonly #planner: ReusePlanner;
  readonly #explainer: Explainer;
  readonly #history = new CostHistory();
  readonly #halt = new AbortController();
  #stoppedBecause = 'the build stopped before it could run';

  constructor(options: BuilderOptions) {
    this.#options = options;
    this.#restorables = new Restorables(options.metadata, options.outputs);
    this.#planner = new ReusePlanner({ ...options, restorables: this.#restorables });
    this.#explainer = new Explainer({
      ...options,
      restorables: this.#restorables,
      planner: this.#planner,
    });
    options.signal?.addEventListener('abort', () => this.#halt.abort());
  }

  /** What a build would do and, with `explains`, why. */
  async rehearse(explains = true): Promise<TaskResult[]> {
    const { tasks, setscene } = this.#options;
    const actions = await this.#planner.select();
    const rehearsed = async (task: Task): Promise<TaskResult> => {
      const action = actions.get(task);
      if (task.noexec || (action !== 'restore' && (action !== 'run' || setscene === 'only'))) {
        const result = this.#idleResult(task, action, new Map());
        return result.due && setscene !== 'only'
          ? { ...result, due: action === 'run' ? 'noexec' : undefined }
          : result;
      }
      const explanation = explains ? await this.#explainer.explain(task) : undefined;
      return {
        ...resultOf(task, 'skipped', ''),
        ...explanation,
        wouldBe: action === 'run' ? 'ran' : 'restored',
      };
    };
    this.#explainer.expect(actions);
    const results: TaskResult[] = [];
    try {
      for (const task of tasks) results.push(await rehearsed(task));
    } finally {
      await this.#explainer.close();
    }
    return results;
  }

  async run(): Promise<TaskResult[]> {
    const { cacheDirectory, tasks } = this.#options;
    const opening = await this.#planner.select();
    const hasWork = this.#count(opening, 'run') + this.#count(opening, 'restore') > 0;
    try {
      if (hasWork) await this.#history.load(cacheDirectory, tasks, this.#say('warning'));
      const { actions, performed } = await this.#work(opening, hasWork);
      const restored = tasks.filter((task) => performed.get(task)?.status === 'restored');
      await this.#restorables.remember([...this.#planner.spared, ...restored]);
      const results = new Map<Task, TaskResult>();
      for (const task of tasks)
        results.set(
          task,
          performed.get(task) ?? this.#idleResult(task, actions.get(task), results),
        );
      return [...results.values()];
    } finally {
      await Promise.all([this.#history.close(), this.#explainer.close()]);
    }
  }

  async #work(
    opening: Map<Task, Action>,
    hasWork: boolean,
  ): Promise<{ actions: ReadonlyMap<Task, Action>; performed: ReadonlyMap<Task, TaskResult> }> {
    const { metadata, tasks, stamps, keepGoing, setscene, remote } = this.#options;
    const { main, setup } = metadata;
    const [planner, history, signal] = [this.#planner, this.#history, this.#halt.signal];
    const slots = countSetting(main, 'BB_NUMBER_THREADS');
    const rules = diskRules(main);
    const launcher = new SessionLauncher({ ...this.#options, signal });
    const lookahead = setup.isolated ? new Lookahead(launcher) : undefined;
    const handlers = new HandlerEvents(metadata, tasks.length, this.#say('error'));
    const taskRunner = new TaskRunner({
      ...this.#options,
      launcher,
      signal,
      history,
      restorables: this.#restorables,
      sysroots: new Sysroots(tasks, stamps),
      settings: main.settings,
      isolated: setup.isolated,
      explainer: this.#explainer,
      equate: (task, unihash) => planner.equate(task, unihash).then(() => queue.reconsider()),
      produced: (task, digest) =>
        planner.produced(task, digest).then((saves) => (saves ? queue.reconsider() : undefined)),
      ran: (task) =>
        planner.releaseTwins(task).then((stored) => (stored ? undefined : queue.reconsider())),
    });
    const monitor = new DiskMonitor({
      rules,
      interval: warningInterval(main),
      engineSpace: async (volume) =>
        this.#options.executor.freeSpace(
          volume,
          await metadata.options.containers.image(setup.python.image),
        ),
      onBreach: (breach) => this.#onBreach(breach, queue, handlers),
      warn: this.#say('warning'),
    });
    let first = true;
    const queue: Queue = new Queue(
      tasks,
      await chooseScheduler(tasks, metadata, (task) => history.of(task).durationMs),
      {
        select: async (begun) => {
          planner.follow(begun);
          const actions = first ? opening : await planner.select();
          this.#explainer.expect(actions);
          lookahead?.expect(actions, begun);
          if (!first) await remote?.expect(actions);
          this.#announceQueue(actions, begun);
          if (first && hasWork) {
            if (
              ['ConfigParsed', 'BuildStarted'].every((event) => observes(main, `bb.event.${event}`))
            )
              await metadata.workers.reconfigureForTasks();
            await handlers.staleResults(
              tasks.filter((task) => !planner.current.has(task)),
              stamps,
            );
            await monitor.start();
            handlers.startHeartbeat(rules);
          }
          first = false;
          return actions;
        },
        perform: async (task, action): Promise<Completion> => {
          if (action === 'run' && !task.noexec) lookahead?.starting(task);
          handlers.task(task, action, 'started');
          const completion = await taskRunner.perform(task, action);
          handlers.task(task, action, completion);
          lookahead?.finished(task);
          return completion;
        },
        anticipate: (next) => lookahead?.anticipate(next),
        waitsForTwin: (task) => planner.twins.isWaiting(task),
        heldBack: (why) =>
          this.#say('verbose')({
            code: 'load-limit',
            message: `Starting no more tasks for now: ${why}`,
          }),
      },
      {
        slots,
        keepGoing,
        remote,
        budget: memoryBudget(metadata, history),
        loadLimit: loadLimit(main, this.#say('warning')),
        restoreOnly: setscene === 'only',
      },
    );

    // A recipe's own container idles between do_patch and do_configure, while its dependencies are
    // built.
    metadata.options.containers.pool.idleLimit = Math.max(setup.isolated ? 32 : 8, 2 * slots);
    signal.addEventListener('abort', () => queue.stop());
    if (this.#options.signal?.aborted) fail('interrupted', 'interrupted');
    remote?.attend(() => queue.wake(), signal);
    await remote?.expect(opening);
    this.#announcePlan(slots + (remote?.slots ?? 0));
    try {
      await queue.run();
    } finally {
      monitor.stop();
      await handlers.close();
    }
    return { actions: queue.actions, performed: taskRunner.results };
  }

  #say(level: 'verbose' | 'warning' | 'error'): (diagnostic: Diagnostic) => void {
    return (diagnostic) => this.#options.emit({ type: 'message', level, diagnostic });
  }

  #count(actions: ReadonlyMap<Task, Action>, wanted: Action): number {
    if (wanted === 'run' && this.#options.setscene === 'only') return 0;
    return this.#options.tasks.filter((task) => !task.noexec && actions.get(task) === wanted)
      .length;
  }

  #announcePlan(slots: number): void {
    const positions = new Map(this.#options.tasks.map((task, at) => [task, at]));
    const tasks = this.#options.tasks.map((task) => ({
      task: task.label,
      noexec: task.noexec,
      expectedMs: this.#history.of(task).durationMs,
      dependencies: task.dependencies.map((dependency) => positions.get(dependency) ?? 0),
    }));
    this.#options.emit({ type: 'planned', slots, tasks });
  }

  #announceQueue(actions: ReadonlyMap<Task, Action>, begun: ReadonlyMap<Task, Action>): void {
    const { tasks, emit } = this.#options;
    const waiting = tasks.flatMap((task, at) =>
      actions.get(task) === 'run' && !task.noexec && !begun.has(task) ? at : [],
    );
    const [toRun, toRestore] = [this.#count(actions, 'run'), this.#count(actions, 'restore')];
    emit({ type: 'queued', total: tasks.length, toRun, toRestore, waiting });
  }

  #onBreach(breach: Breach, queue: Queue, handlers: HandlerEvents): void {
    this.#say(breach.action === 'WARN' ? 'warning' : 'error')(breach.diagnostic);
    if (breach.action === 'WARN') return;
    this.#stoppedBecause = 'the disk monitor stopped the build';
    handlers.diskFull(breach);
    queue.stop();
    if (breach.action === 'HALT') this.#halt.abort();
  }

  #idleResult(
    task: Task,
    action: Action | undefined,
    earlier: ReadonlyMap<Task, TaskResult>,
  ): TaskResult {
    return idleResult(task, action, earlier, {
      planner: this.#planner,
      history: this.#history,
      setscene: this.#options.setscene,
      stoppedBecause: this.#stoppedBecause,
    });
  }
}
