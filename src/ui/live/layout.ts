import { oneLine, onNode } from '../../common/wording.js';
import type { RunningTask, Status } from './status.js';
import { painted, type Colour, type Style } from './style.js';
import { padded, shortened, widthOf } from './width.js';

const GAP = '  ';
const BAR = { least: 6, overall: 30, task: 12 };
/**
 * A name is cut no shorter than `least` to make room for other things, and bars line up after
 * `usual`.
 */
const NAME = { least: 16, usual: 28 };

export interface Size {
  readonly columns: number;
  readonly rows: number;
}

type Cell = readonly [text: string, colour?: Colour];

function clock(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const two = (value: number): string => String(value % 60).padStart(2, '0');
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes}:${two(seconds)}`
    : `${Math.floor(minutes / 60)}:${two(minutes)}:${two(seconds)}`;
}

function bar(share: number, columns: number, style: Style): string {
  const [full, empty] = style.unicode ? ['█', '░'] : ['#', '-'];
  const filled = Math.floor(Math.min(1, Math.max(0, share)) * columns);
  return (
    painted(full.repeat(filled), 'cyan', style) +
    painted(empty.repeat(columns - filled), 'dim', style)
  );
}

const cut = (text: string, columns: number, { unicode }: Style): string =>
  shortened(text, columns, unicode ? '…' : '..');

/** The cells that fit, each after a gap, and the width that is left. */
function fitting(
  cells: readonly Cell[],
  columns: number,
  style: Style,
): { text: string; room: number } {
  let room = columns;
  let text = '';
  for (const [content, colour] of cells) {
    if (!content || GAP.length + widthOf(content) > room) continue;
    room -= GAP.length + widthOf(content);
    text += GAP + painted(content, colour, style);
  }
  return { text, room };
}

function heading(
  { activity, count, elapsedMs, failed, leftMs }: Status,
  columns: number,
  style: Style,
): string {
  const title = cut(oneLine(activity), columns, style);
  const { text, room } = fitting(
    [
      [count ? `${count.done}/${count.total}` : ''],
      [failed ? `${failed} failed` : '', 'red'],
      [clock(elapsedMs), 'dim'],
      [leftMs === undefined ? '' : `~${clock(leftMs + 999)} left`],
    ],
    columns - widthOf(title),
    style,
  );
  const length = Math.min(room - GAP.length, BAR.overall);
  const progress =
    count && length >= BAR.least ? GAP + bar(count.done / count.total, length, style) : '';
  return painted(title, 'bold', style) + progress + text;
}

const nameOf = ({ label, restoring, node }: RunningTask): string =>
  oneLine(`${restoring ? 'restore ' : ''}${label}${onNode(node)}`);

function progressOf(
  { percent, rate = '', expectedMs = 0 }: RunningTask,
  columns: number,
  style: Style,
): string {
  const usually = expectedMs >= 1000 ? `last time ${clock(expectedMs)}` : '';
  if (percent === undefined)
    return fitting([[oneLine(rate)], [usually, 'dim']], columns, style).text;
  const figure = `${Math.floor(Math.min(percent, 100))}%`.padStart(4);
  const { text, room } = fitting([[figure], [oneLine(rate), 'dim']], columns, style);
  return (room >= GAP.length + BAR.task ? GAP + bar(percent / 100, BAR.task, style) : '') + text;
}

function taskLines(tasks: readonly RunningTask[], columns: number, style: Style): string[] {
  const clockWidth =
    GAP.length + Math.max(...tasks.map(({ elapsedMs }) => clock(elapsedMs).length));
  const room = columns - clockWidth - GAP.length;
  if (room < NAME.least) return tasks.map((task) => cut(nameOf(task), columns, style));
  const longest = Math.max(NAME.usual, ...tasks.map((task) => widthOf(nameOf(task))));
  const forProgress = tasks.some(({ percent }) => percent !== undefined) ? `${GAP}100%`.length : 0;
  const nameWidth = Math.min(longest, room, Math.max(room - forProgress, NAME.least));
  return tasks.map((task) =>
    [
      painted(clock(task.elapsedMs).padStart(clockWidth), 'dim', style),
      GAP,
      padded(cut(nameOf(task), nameWidth, style), nameWidth),
      progressOf(task, room - nameWidth, style),
    ]
      .join('')
      .trimEnd(),
  );
}

/** Lines that neither wrap nor scroll in this much room. */
export function layOut(status: Status, { columns, rows }: Size, style: Style): string[] {
  const { tasks } = status;
  const shown = tasks.length < rows ? tasks : tasks.slice(0, Math.max(0, rows - 2));
  const more =
    shown.length < tasks.length
      ? [cut(`${GAP}and ${tasks.length - shown.length} more`, columns, style)]
      : [];
  return [heading(status, columns, style), ...taskLines(shown, columns, style), ...more].slice(
    0,
    rows,
  );
}
