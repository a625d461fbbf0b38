import { formatDiagnostic } from '../common/diagnostic.js';
import { byText } from '../common/text.js';
import { oneLine, printable, printableLog, splitLabel } from '../common/wording.js';
import type { BuildRecord, RecordedTask } from './build-record.js';
import type { Cause } from '../run/cause.js';
import { causeLines } from '../explain/wording.js';
import type { ReportData, ReportTask, Span } from './data.js';

/** These kinds of cause make sense without the name of the task that they were found in. */
const SHARED_CAUSES: readonly string[] = ['variable', 'function', 'file', 'files', 'image', 'more'];

/**
 * The longest chain of tasks that each had to wait for the one before. More slots cannot make a
 * build shorter than this.
 */
export function criticalPath(tasks: readonly RecordedTask[]): number[] {
  const lengths: number[] = [];
  const ends: number[] = [];
  const longest = (among: Iterable<number>): number => {
    let best = -1;
    for (const at of among) if ((lengths[at] ?? 0) > (lengths[best] ?? 0)) best = at;
    return best;
  };
  const previous = tasks.map(({ status, dependencies, startedAt, durationMs = 0 }) => {
    // A restore need not wait for what it depends on.
    const before = longest(
      dependencies.filter((at) => status !== 'restored' || (ends[at] ?? 0) <= (startedAt ?? 0)),
    );
    ends.push(startedAt === undefined ? (ends[before] ?? 0) : startedAt + durationMs);
    lengths.push((lengths[before] ?? 0) + durationMs);
    return before;
  });
  const path = [];
  for (let at = longest(tasks.keys()); at >= 0; at = previous[at] ?? -1)
    if (tasks[at]?.startedAt !== undefined) path.push(at);
  return path.reverse();
}

/** Gives each task that took time the first row of its machine that was free. */
function schedule({ tasks, startedAt: origin }: BuildRecord): {
  lanes: string[];
  spans: Map<number, Span>;
} {
  const timed = tasks.flatMap(({ startedAt, durationMs = 0, node = '' }, at) =>
    startedAt === undefined
      ? []
      : { at, node, durationMs, startMs: Math.max(0, startedAt - origin) },
  );
  const lanes: { node: string; freeAt: number }[] = [];
  const spans = new Map<number, Span>();
  for (const { at, node, startMs, durationMs } of timed.sort(
    (a, b) => byText(a.node, b.node) || a.startMs - b.startMs,
  )) {
    const free = lanes.findIndex((lane) => lane.node === node && lane.freeAt <= startMs);
    const lane = free < 0 ? lanes.length : free;
    lanes[lane] = { node, freeAt: startMs + durationMs };
    spans.set(at, { startMs, durationMs, lane });
  }
  return { lanes: lanes.map(({ node }) => oneLine(node)), spans };
}

/**
 * Causes that read the same become one, such as an edit that was found in several tasks, or "its
 * stamp was deleted".
 */
function worded(
  { tasks, causes }: BuildRecord,
  root: string,
): { texts: string[]; byTask: number[][] } {
  const places = new Map<string, number>();
  const known = new Map<string, string>();
  const placeOf = (cause: Cause, at: number, label: string): number => {
    const task = cause.task === label || SHARED_CAUSES.includes(cause.kind) ? cause.task : '';
    const text =
      known.get(`${at} ${task}`) ?? printable(causeLines(cause, { root, task }).join('\n'));
    known.set(`${at} ${task}`, text);
    return places.get(text) ?? places.set(text, places.size).size - 1;
  };
  const byTask = tasks.map(({ label, causes: own = [] }) => [
    ...new Set(own.flatMap((at) => (causes[at] ? placeOf(causes[at], at, label) : []))),
  ]);
  return { texts: [...places.keys()], byTask };
}

function isUnreached({ status, noexec, due, reason }: RecordedTask): boolean {
  // Older records of an interrupted build say so only in the reason.
  const wasDue = due === 'unreached' || reason === 'the build was interrupted';
  return status === 'skipped' && wasDue && !noexec;
}

function reportTask(
  task: RecordedTask,
  span: Span | undefined,
  causes: readonly number[] | undefined,
): ReportTask {
  const {
    label,
    status,
    reason,
    dependencies,
    noexec,
    due,
    savedMs,
    peakMemory,
    node,
    log,
    error,
    logTail,
  } = task;
  const stopped = error?.code === 'stopped';
  return {
    dependencies,
    span,
    causes,
    savedMs,
    peakMemory,
    label: oneLine(label),
    status: stopped ? 'stopped' : status,
    reason: printable(reason),
    passedOver: status === 'skipped' && (noexec || due === 'unreached') ? true : undefined,
    unreached: isUnreached(task) || undefined,
    node: node && oneLine(node),
    log: log && oneLine(log),
    error: error && !stopped ? printable(formatDiagnostic(error)) : undefined,
    logTail: logTail && printableLog(logTail),
  };
}

function targetsOf(tasks: readonly RecordedTask[]): string[] {
  const needed = new Set(tasks.flatMap(({ dependencies }) => dependencies));
  return [
    ...new Set(
      tasks.filter((_, at) => !needed.has(at)).map(({ label }) => oneLine(splitLabel(label)[0])),
    ),
  ];
}

/** Paths in causes are given from `root`. */
export function analyse(record: BuildRecord, root: string): ReportData {
  const { outcome, startedAt, durationMs, slots, tasks, messages } = record;
  const { lanes, spans } = schedule(record);
  const { texts: causes, byTask } = worded(record, root);
  return {
    outcome,
    startedAt,
    durationMs,
    slots,
    lanes,
    causes,
    targets: targetsOf(tasks),
    tasks: tasks.map((task, at) => reportTask(task, spans.get(at), byTask[at])),
    criticalPath: criticalPath(tasks),
    messages: messages.map(({ level, task, diagnostic }) => ({
      level,
      text: printable(`${task ? `${task}: ` : ''}${formatDiagnostic(diagnostic)}`),
    })),
  };
}
