import { formatDiagnostic, type Diagnostic } from '../common/diagnostic.js';
import { onNode } from '../common/wording.js';
import type { BuildEvent, TaskResult } from '../run/events.js';
import { LEVELS, MAIN_LOGGER, severityOf, type LogRecord } from './log/record.js';
import { counted, progressThrottle } from './text.js';

type Event<Type> = Extract<BuildEvent, { type: Type }>;

const idOf = ({ file, task }: TaskResult): string => `${file}:${task}`;

/** The first line of the failures that scripts look for, as BitBake words it. */
function familiar(diagnostic: Diagnostic): Diagnostic {
  const [, name, runtime] =
    /^nothing provides "(.+?)"( at run time)?/.exec(diagnostic.message) ?? [];
  if (diagnostic.code !== 'missing-provider' || name === undefined) return diagnostic;
  const prefix = runtime ? 'R' : '';
  const user = diagnostic.position
    ? ` (but ${diagnostic.position.file} ${prefix}DEPENDS on or otherwise requires it)`
    : '';
  return {
    ...diagnostic,
    position: undefined,
    message: `Nothing ${prefix}PROVIDES '${name}'${user}`,
  };
}

/** Turns events into log records, with the lines that scripts written for BitBake look for. */
export class Narrator {
  readonly #say: (record: LogRecord) => void;
  /** Whether a failed task's log goes with its error, because plain messages are hidden. */
  readonly #quiet: boolean;
  /** `NAME-VERSION-REVISION` and the task's name, by label. */
  readonly #running = new Map<string, readonly [recipe: string, task: string]>();
  readonly #failed: TaskResult[] = [];
  readonly #due = progressThrottle();
  readonly #started = { run: 0, restore: 0 };
  #queue = { total: 0, toRun: 0, toRestore: 0 };
  #warnings = 0;
  #errors = 0;

  constructor(say: (record: LogRecord) => void, quiet: boolean) {
    this.#say = say;
    this.#quiet = quiet;
  }

  tell(event: BuildEvent): void {
    switch (event.type) {
      case 'message': {
        const level = severityOf(event);
        const source =
          event.task && level !== LEVELS.PLAIN
            ? `${this.#running.get(event.task)?.join(' ') ?? event.task}: `
            : '';
        return this.#record(
          level,
          source + formatDiagnostic(familiar(event.diagnostic)),
          event.logger,
          event.task !== undefined,
        );
      }
      case 'image-progress':
        return this.#record(LEVELS.NOTE, `image ${event.image}: ${event.text}`);
      case 'parse-progress':
        return this.#due('')
          ? this.#progress(LEVELS.PLAIN, `Parsing recipes: ${event.done} of ${event.total}`)
          : undefined;
      case 'parsed':
        return this.#parsed(event);
      case 'queued':
        return void (this.#queue = event);
      case 'task-started':
        return this.#taskStarted(event);
      case 'task-finished':
        return this.#taskFinished(event);
      case 'build-finished':
        return this.#buildFinished(event);
    }
  }

  /** The last lines of a command. */
  sumUp(): void {
    const tally = (count: number, level: string, end: string): string[] =>
      count > 0
        ? [
            `Summary: There ${count > 1 ? 'were' : 'was'} ${counted(count, `${level} message`)}${end}`,
          ]
        : [];
    const lines = [
      ...(this.#failed.length > 0
        ? [`Summary: ${counted(this.#failed.length, 'task')} failed:`]
        : []),
      ...this.#failed.flatMap((task) => [
        `  ${idOf(task)}`,
        ...(task.log ? [`    log: ${task.log}`] : []),
      ]),
      ...tally(this.#warnings, 'WARNING', '.'),
      ...tally(this.#errors, 'ERROR', ', returning a non-zero exit code.'),
    ];
    if (lines.length > 0) this.#record(LEVELS.PLAIN, ['', ...lines].join('\n'));
  }

  #record(level: number, text: string, logger = MAIN_LOGGER, fromTask = false): void {
    if (level >= LEVELS.ERROR) this.#errors += 1;
    else if (level >= LEVELS.WARNING) this.#warnings += 1;
    this.#say({ logger, level, text, fromTask, time: Date.now() });
  }

  #progress(level: number, text: string): void {
    this.#say({
      logger: MAIN_LOGGER,
      level,
      text,
      fromTask: false,
      progress: true,
      time: Date.now(),
    });
  }

  #parsed({ files, cached, variants, skipped, masked }: Event<'parsed'>): void {
    this.#record(
      LEVELS.PLAIN,
      cached === files
        ? `Loaded ${variants} entries from dependency cache.`
        : `Parsing of ${files} .bb files complete (${cached} cached, ${files - cached} parsed). ` +
            `${variants} targets, ${skipped} skipped, ${masked} masked, 0 errors.`,
    );
  }

  #taskStarted({
    task: label,
    restoring,
    id = label,
    version = label,
    node,
  }: Event<'task-started'>): void {
    const { total, toRun, toRestore } = this.#queue;
    const suffix = restoring ? '_setscene' : '';
    const task = id.slice(id.lastIndexOf(':') + 1) + suffix;
    const place = restoring
      ? `setscene task ${++this.#started.restore} of ${Math.max(toRestore, this.#started.restore)}`
      : `task ${Math.min(total, total - toRun + ++this.#started.run)} of ${total}`;
    this.#running.set(label, [version, task]);
    this.#progress(LEVELS.NOTE, `Running ${place} (${id}${suffix})${onNode(node)}`);
    this.#progress(LEVELS.NOTE, `recipe ${version}: task ${task}: Started`);
  }

  #taskFinished({ task: label, result }: Event<'task-finished'>): void {
    const [recipe = result.recipe, task = result.task] = this.#running.get(label) ?? [];
    const { error, log, status } = result;
    this.#running.delete(label);
    if (error && error.code !== 'stopped') {
      const tail = this.#quiet ? [] : (error.details ?? []).filter((line) => line.startsWith('| '));
      const details = error.details?.filter(
        (line) => (this.#quiet || !line.startsWith('| ')) && line !== `log: ${log}`,
      );
      this.#record(LEVELS.ERROR, `${recipe} ${task}: ${formatDiagnostic({ ...error, details })}`);
      // These two belong to the same failure, so they are not counted.
      if (log) this.#record(LEVELS.ERROR, `Logfile of failure stored in: ${log}`);
      if (tail.length > 0) this.#record(LEVELS.PLAIN, ['Log data follows:', ...tail].join('\n'));
      this.#record(LEVELS.ERROR, `Task (${idOf(result)}) failed with exit code '1'`);
      this.#errors -= log ? 2 : 1;
      this.#failed.push(result);
    }
    this.#progress(
      LEVELS.NOTE,
      `recipe ${recipe}: task ${task}: ${status === 'ran' || status === 'restored' ? 'Succeeded' : 'Failed'}`,
    );
  }

  #buildFinished({ result: { tasks } }: Event<'build-finished'>): void {
    for (const [index, task] of tasks.entries()) {
      const [kind, suffix] =
        task.wouldBe === 'restored' ? ['setscene task', '_setscene'] : ['task', ''];
      if (task.wouldBe)
        this.#record(
          LEVELS.NOTE,
          `Running ${kind} ${index + 1} of ${tasks.length} (${idOf(task)}${suffix})`,
        );
    }
    const attempted = tasks.filter(({ due }) => due !== 'unreached');
    const spared = attempted.filter(
      ({ status, due, wouldBe }) =>
        status !== 'ran' && status !== 'failed' && !due && wouldBe !== 'ran',
    );
    const failures = tasks.filter(({ status }) => status === 'failed').length;
    this.#record(
      LEVELS.NOTE,
      `Tasks Summary: Attempted ${attempted.length} tasks of which ${spared.length} ` +
        `didn't need to be rerun and ${failures > 0 ? `${failures} failed` : 'all succeeded'}.`,
    );
  }
}
