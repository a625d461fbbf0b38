import { onNode } from '../../common/wording.js';
import type { ReportData, Span } from '../data.js';
import { button, make, section, taskAt, time, type Page } from './dom.js';

const LANE_PIXELS = 26;
const TICK_PIXELS = 110;
/** A bar narrower than this has no room for a word. */
const LEAST_LABELLED = 36;
const MOST_ZOOM = 1024;
const STEPS_MS = [
  0.001, 0.005, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 60, 120, 300, 600, 1800, 3600,
].map((seconds) => seconds * 1000);

const endOf = ({ tasks, durationMs }: ReportData): number =>
  tasks.reduce(
    (end, { span }) => Math.max(end, span ? span.startMs + span.durationMs : 0),
    Math.max(1, durationMs),
  );

function ticks(from: number, to: number, scale: number): HTMLElement[] {
  const step = STEPS_MS.find((each) => each * scale >= TICK_PIXELS) ?? 4 * 3600_000;
  const marks = [];
  for (let at = Math.floor(from / step) * step; at < to; at += step) {
    const mark = make(
      'span.tick',
      step < 1000
        ? `${at / 1000} s`
        : time(at)
            .replace(/^0 ms$/, '0')
            .replace(/\.0| 0 \w+$/, ''),
    );
    mark.style.left = `${at * scale}px`;
    marks.push(mark);
  }
  return marks;
}

function bar(
  page: Page,
  at: number,
  { startMs, durationMs, lane }: Span,
  scale: number,
  critical: boolean,
): HTMLElement {
  const { label, status, node, reason } = taskAt(page, at);
  const width = Math.max(1, durationMs * scale - 1);
  const element = button(`div.bar.${status}`, width >= LEAST_LABELLED && make('div', label), () =>
    page.reveal(at),
  );
  element.classList.toggle('critical', critical);
  element.title = `${label}${onNode(node)}\n${status}, ${time(durationMs)}\n${reason}`;
  Object.assign(element.style, {
    left: `${startMs * scale}px`,
    top: `${(lane + 1) * LANE_PIXELS}px`,
    width: `${width}px`,
  });
  return element;
}

/** Only the bars in view are made, again after each scroll or zoom. */
export function timeline(page: Page): HTMLElement {
  const { tasks, lanes, criticalPath } = page.data;
  const [end, critical] = [endOf(page.data), new Set(criticalPath)];
  const canvas = make('div.canvas');
  const viewport = make('div.viewport', canvas);
  let zoom = 1;
  const draw = (): void => {
    const scale = (viewport.clientWidth * zoom) / end;
    const [from, to] = [
      viewport.scrollLeft / scale,
      (viewport.scrollLeft + viewport.clientWidth) / scale,
    ];
    const drawn = document.createDocumentFragment();
    drawn.append(...ticks(from, to, scale));
    for (const [at, { span }] of tasks.entries())
      if (span && span.startMs <= to && span.startMs + span.durationMs >= from)
        drawn.append(bar(page, at, span, scale, critical.has(at)));
    canvas.replaceChildren(drawn);
  };
  const zoomBy = (factor: number) => (): void => {
    const centre = (viewport.scrollLeft + viewport.clientWidth / 2) / zoom;
    zoom = Math.min(MOST_ZOOM, Math.max(1, zoom * factor));
    canvas.style.width = `${100 * zoom}%`;
    viewport.scrollLeft = centre * zoom - viewport.clientWidth / 2;
    draw();
  };
  canvas.style.height = `${(lanes.length + 1) * LANE_PIXELS}px`;
  viewport.addEventListener('scroll', draw);
  new ResizeObserver(draw).observe(viewport);
  const legend = ['ran', 'restored', 'failed', 'critical'].map((kind) =>
    make('span.note', make(`i.${kind}`), kind === 'critical' ? 'critical path' : kind),
  );
  const machines =
    lanes.some(Boolean) && make('div.lanes', ...lanes.map((name) => make('div', name || 'here')));
  return section(
    'timeline',
    'Timeline',
    make(
      'div.tools',
      ...legend,
      button('button', 'Zoom in', zoomBy(2)),
      button('button', 'Zoom out', zoomBy(0.5)),
    ),
    make('div.chart', machines, viewport),
  );
}
