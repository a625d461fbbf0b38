import { messageOf } from '../common/diagnostic.js';
import { endOfFile } from '../common/file-end.js';
import type { Cause } from '../run/cause.js';
import type { BuildEvent, Emit, PlannedTask, TaskResult } from '../run/events.js';
import {
  RECORD_VERSION,
  writeBuildRecord,
  type BuildRecord,
  type RecordedMessage,
  type RecordedTask,
} from './build-record.js';
import { LogIndexWriter } from './log-index.js';

const MOST_MESSAGES = 500;
const MOST_LOG_BYTES = 128 * 1024;

type Event<Type> = Extract<BuildEvent, { type: Type }>;
type Outcome = Omit<RecordedTask, 'label' | 'dependencies' | 'noexec' | 'causes'> &
  Pick<TaskResult, 'causes'>;

// What an interrupted build records of the tasks that it had not begun.
const CURRENT: Outcome = { status: 'current', reason: 'nothing that it depends on has changed' };
const COVERED: Outcome = { status: 'skipped', reason: 'what it leads up to is current or stored' };
const UNREACHED: Outcome = {
  status: 'skipped',
  reason: 'the build was interrupted',
  due: 'unreached',
};

/** The end of a log, from the start of a line. */
function tailOf(file: string): string | undefined {
  const end = endOfFile(file, MOST_LOG_BYTES);
  return !end || end.isWhole
    ? end?.text
    : `…\n${end.text.slice(end.text.slice(0, -1).indexOf('\n') + 1)}`;
}

function withLogTail(outcome: Outcome): Outcome {
  const { error, log } = outcome;
  const logTail = error && log ? tailOf(log) : undefined;
  if (!error || logTail === undefined) return outcome;
  const details = error.details?.filter((line) => !line.startsWith('| ') && line !== `log: ${log}`);
  return { ...outcome, logTail, error: { ...error, details } };
}

function recorded(
  planned: readonly PlannedTask[],
  outcomes: readonly Outcome[],
): Pick<BuildRecord, 'tasks' | 'causes'> {
  const causes: Cause[] = [];
  const places = new Map<Cause | string, number>();
  const placeOf = (cause: Cause): number => {
    const known = places.get(cause);
    if (known !== undefined) return known;
    const text = JSON.stringify(cause);
    const place = places.get(text) ?? causes.push(cause) - 1;
    places.set(cause, place).set(text, place);
    return place;
  };
  const tasks = planned.map(({ task: label, dependencies, noexec }, at) => {
    const outcome = withLogTail(outcomes[at] as Outcome);
    return { ...outcome, label, dependencies, noexec, causes: outcome.causes?.map(placeOf) };
  });
  return { tasks, causes };
}

/**
 * Keeps the record of a build, and the index of its logs, from events. It writes nothing until a
 * task starts.
 */
export class Recorder {
  readonly #directory: string;
  readonly #emit: Emit;
  readonly #open = new Map<
    string,
    Event<'task-started'> & { readonly startedAt: number; readonly log?: string }
  >();
  readonly #finished = new Map<string, TaskResult>();
  #messages: RecordedMessage[] = [];
  #startedAt = Date.now();
  #planned: Event<'planned'> | undefined;
  #queued: Event<'queued'> | undefined;
  #index: LogIndexWriter | undefined;
  #broken = false;

  /** `emit` gets a warning if the files cannot be written, which is no reason to stop a build. */
  constructor(stateDirectory: string, emit: Emit) {
    this.#directory = stateDirectory;
    this.#emit = emit;
  }

  onEvent(event: BuildEvent): void {
    this.#attempt(() => this.#handle(event));
  }

  /** Records a build that never finished, as far as it got. */
  close(): void {
    const [current, covered] = [new Set(this.#queued?.current), new Set(this.#queued?.covered)];
    const outcomeOf = (label: string, at: number): Outcome =>
      this.#soFar(label) ?? (current.has(at) ? CURRENT : covered.has(at) ? COVERED : UNREACHED);
    this.#attempt(() => this.#conclude('interrupted', Date.now() - this.#startedAt, outcomeOf));
  }

  #attempt(work: () => void): void {
    try {
      if (!this.#broken) work();
    } catch (error) {
      this.#broken = true;
      const message = `this build is not recorded for \`bakebox report\` and \`bakebox log\`: ${messageOf(error)}`;
      this.#emit({
        type: 'message',
        level: 'warning',
        diagnostic: { code: 'record-unwritten', message },
      });
    }
  }

  #handle(event: BuildEvent): void {
    switch (event.type) {
      case 'message': {
        const { level, diagnostic, task } = event;
        if ((level === 'warning' || level === 'error') && this.#messages.length < MOST_MESSAGES)
          this.#messages.push({ level, diagnostic, task });
        return;
      }
      case 'planned':
        return void (this.#planned = event);
      case 'queued':
        return void (this.#queued = event);
      case 'task-started':
        this.#open.set(event.task, { ...event, startedAt: Date.now() });
        this.#index ??= new LogIndexWriter(this.#directory);
        return this.#index.add({ task: event.task, status: 'running', node: event.node });
      case 'task-log': {
        const started = this.#open.get(event.task);
        if (started) this.#open.set(event.task, { ...started, log: event.log });
        return this.#index?.add({
          task: event.task,
          status: 'running',
          log: event.log,
          node: started?.node,
        });
      }
      case 'task-finished':
        return this.#taskFinished(event);
      case 'build-finished': {
        const { ok, tasks } = event.result;
        return this.#conclude(
          ok ? 'succeeded' : 'failed',
          event.durationMs,
          (label, at) => tasks[at] ?? this.#soFar(label) ?? UNREACHED,
        );
      }
    }
  }

  #taskFinished({ task, result }: Event<'task-finished'>): void {
    const { error, node, log = this.#open.get(task)?.log } = result;
    const status = error?.code === 'stopped' ? 'stopped' : result.status;
    this.#open.delete(task);
    this.#finished.set(task, { ...result, log });
    this.#index?.add({ task, status, log, node, message: log ? undefined : error?.message });
  }

  #soFar(label: string): Outcome | undefined {
    const started = this.#open.get(label);
    if (!started) return this.#finished.get(label);
    const { reason, causes, startedAt, log, node } = started;
    const error = { code: 'stopped', message: `${label} was stopped` };
    return {
      status: 'failed',
      reason,
      causes,
      startedAt,
      durationMs: Date.now() - startedAt,
      log,
      node,
      error,
    };
  }

  #conclude(
    outcome: BuildRecord['outcome'],
    durationMs: number,
    outcomeOf: (label: string, at: number) => Outcome,
  ): void {
    if (this.#index && this.#planned) {
      const { tasks, slots } = this.#planned;
      writeBuildRecord(this.#directory, {
        version: RECORD_VERSION,
        outcome,
        startedAt: Date.now() - durationMs,
        durationMs,
        slots,
        messages: this.#messages,
        ...recorded(
          tasks,
          tasks.map(({ task }, at) => outcomeOf(task, at)),
        ),
      });
    }
    this.#index?.end();
    this.#index = undefined;
    this.#queued = undefined;
    this.#messages = [];
    this.#startedAt = Date.now();
    this.#open.clear();
    this.#finished.clear();
  }
}

/** For `WorkspaceOptions.record`. */
export const startRecording = (stateDirectory: string, emit: Emit): Recorder =>
  new Recorder(stateDirectory, emit);
