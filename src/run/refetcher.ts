import type { Settings } from '../metadata/configuration.js';
import type { Task } from '../plan/task.js';
import type { Emit, TaskResult } from './events.js';
import { describeFailure } from './failure.js';
import { resultOf } from './results.js';
import type { ExecuteOptions, Execution, SessionLauncher } from './session-launcher.js';
import type { Sysroots } from './sysroots.js';

export interface RefetcherOptions {
  readonly launcher: Pick<SessionLauncher, 'execute'>;
  readonly sysroots: Sysroots;
  readonly signal: AbortSignal;
  readonly logSettings: Pick<Settings, 'BBINCLUDELOGS' | 'BBINCLUDELOGS_LINES'>;
  readonly emit: Emit;
  /** The build's results, which get one for a do_fetch that runs again. */
  readonly results: Map<Task, TaskResult>;
}

/** The do_fetch of the task's recipe, if the task comes after it. */
export function fetchTaskBefore(task: Task): Task | undefined {
  return task.earlierInRecipe().find(({ name, noexec }) => name === 'do_fetch' && !noexec);
}

export const lostDownloadReason = (url: string): string =>
  `the download of ${url} is missing or damaged`;

/**
 * Executes a task. If the task finds that a download is missing or damaged, this runs do_fetch,
 * which has the network, and then the task once more. The stamp of do_fetch is left alone, because
 * a newer one would make every task after it out of date.
 */
export class Refetcher {
  readonly #options: RefetcherOptions;
  readonly #fetches = new Map<Task, Promise<TaskResult>>();

  constructor(options: RefetcherOptions) {
    this.#options = options;
  }

  async execute(task: Task, options: Pick<ExecuteOptions, 'confirmWork'>): Promise<Execution> {
    const fetch = fetchTaskBefore(task);
    const first = await this.#executeOnce(task, { ...options, canFetchAgain: fetch !== undefined });
    if (!fetch || first.lostDownload === undefined) return first;
    const fetching = this.#fetches.get(fetch) ?? this.#fetch(fetch, first.lostDownload);
    this.#fetches.set(fetch, fetching);
    if ((await fetching).status === 'ran') return this.#executeOnce(task, options);
    const message = `${lostDownloadReason(first.lostDownload)}, and ${fetch.label} failed`;
    return { failure: { code: 'lost-download', message }, log: undefined, unihash: undefined };
  }

  #executeOnce(task: Task, options: ExecuteOptions): Promise<Execution> {
    const { launcher, sysroots } = this.#options;
    return sysroots.around(task, () => launcher.execute(task, task.name, options));
  }

  async #fetch(task: Task, url: string): Promise<TaskResult> {
    const { emit, logSettings, results, signal } = this.#options;
    const reason = lostDownloadReason(url);
    const { pn, pe, pv, pr } = task.node.recipe;
    const diagnostic = { code: 'lost-download', message: `${reason}, so it is fetched again` };
    emit({ type: 'message', level: 'note', diagnostic, task: task.label });
    emit({
      type: 'task-started',
      task: task.label,
      restoring: false,
      reason,
      causes: [],
      id: task.node.id,
      version: `${pn}-${pe && `${pe}_`}${pv}-${pr}`,
    });
    const startedAt = Date.now();
    const { failure, log } = await this.#executeOnce(task, { fetchingAgain: true });
    const stopped = { code: 'stopped', message: `${task.label} was stopped` };
    const result = {
      ...resultOf(task, failure ? 'failed' : 'ran', reason),
      startedAt,
      durationMs: Date.now() - startedAt,
      log,
      error:
        failure &&
        (signal.aborted ? stopped : describeFailure(task.label, failure, log, logSettings)),
    };
    results.set(task, result);
    emit({ type: 'task-finished', task: task.label, result });
    return result;
  }
}
