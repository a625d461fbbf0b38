import { counted, onNode, splitLabel } from '../../common/wording.js';
import type { ReportData, ReportTask } from '../data.js';
import {
  badge,
  causesOf,
  groupBy,
  make,
  meter,
  paged,
  section,
  sum,
  taskAt,
  taskLink,
  time,
  type Page,
} from './dom.js';

const FIRST_ROWS = 8;
const MOST_TARGETS = 4;

const took = ({ span }: ReportTask): number => span?.durationMs ?? 0;
const hasRun = ({ status }: ReportTask): boolean =>
  status === 'ran' || status === 'failed' || status === 'stopped';
const where = ({ tasks }: ReportData, test: (task: ReportTask) => unknown): number[] =>
  tasks.flatMap((task, at) => (test(task) ? at : []));

export function header({ data }: Page): HTMLElement {
  const { targets, outcome, startedAt, tasks, slots } = data;
  const more = targets.length > MOST_TARGETS ? ` and ${targets.length - MOST_TARGETS} more` : '';
  const facts = [
    new Date(startedAt).toLocaleString(),
    counted(tasks.length, 'task'),
    counted(slots, 'slot'),
  ];
  return make(
    'header',
    make('h1', targets.slice(0, MOST_TARGETS).join(', ') + more, badge(outcome)),
    make('p.note', facts.join(' · ')),
  );
}

export function figures(page: Page): HTMLElement {
  const { tasks, durationMs, criticalPath } = page.data;
  const count = (wanted: string): string =>
    String(tasks.filter(({ status }) => status === wanted).length);
  const tile = (name: string, value: string): HTMLElement =>
    make('div.tile', make('b', value), make('span', name));
  return Object.assign(
    make(
      'div',
      tile('build time', time(durationMs)),
      tile('critical path', time(sum(criticalPath, (at) => took(taskAt(page, at))))),
      ...['ran', 'restored', 'current', 'failed'].map((status) => tile(status, count(status))),
      tile('saved', time(sum(tasks, ({ savedMs }) => savedMs))),
    ),
    { id: 'figures' },
  );
}

export function failures(page: Page): HTMLElement | undefined {
  const failed = where(page.data, ({ error }) => error);
  const card = (at: number): HTMLElement => {
    const { error, logTail, log, node } = taskAt(page, at);
    const text = logTail ? make('pre.log', logTail) : undefined;
    requestAnimationFrame(() => text?.scrollTo(0, text.scrollHeight));
    return make(
      'article',
      make('h3', taskLink(page, at), onNode(node)),
      make('pre.error', error),
      text,
      make('p.note', log),
    );
  };
  return failed.length > 0 ? section('failures', 'Failures', paged(failed, 5, card)) : undefined;
}

export function criticalPath(page: Page): HTMLElement {
  const { criticalPath: path } = page.data;
  const longest = Math.max(1, ...path.map((at) => took(taskAt(page, at))));
  const row = (at: number): HTMLElement => {
    const task = taskAt(page, at);
    return make(
      'div.row',
      taskLink(page, at),
      meter(took(task) / longest, task.status),
      make('span.amount', time(took(task))),
    );
  };
  return section(
    'critical',
    'Critical path',
    make('p.note', `The longest chain of dependencies has ${counted(path.length, 'task')}.`),
    make('div.scrolled', paged(path, 100, row)),
  );
}

export function cacheHits({ data: { tasks } }: Page): HTMLElement {
  const real = tasks.filter(({ passedOver }) => !passedOver);
  const reused = real.filter((task) => !hasRun(task)).length;
  const savedBy = (own: readonly ReportTask[]): number => sum(own, ({ savedMs }) => savedMs);
  const helped = tasks.filter(({ status, savedMs }) => status === 'restored' || savedMs);
  const hits = groupBy(helped, ({ label }) => splitLabel(label)[0]).sort(
    ([, a], [, b]) => savedBy(b) - savedBy(a),
  );
  const row = ([recipe, own]: [string, ReportTask[]]): HTMLElement => {
    const restored = own.filter(({ status }) => status === 'restored').length;
    const how = [
      restored && `${restored} restored`,
      own.length > restored && `${own.length - restored} spared`,
    ].filter(Boolean);
    return make(
      'div.row',
      make('code', recipe),
      make('span.note', how.join(', ')),
      make('span.amount', time(savedBy(own))),
    );
  };
  const percent = Math.floor((100 * reused) / (real.length || 1));
  const share = `${reused} of ${counted(real.length, 'task')} (${percent}%) did not have to run.`;
  return section(
    'cache',
    'Cache hits',
    make(
      'p.note',
      hits.length > 0 ? `${share} Time saved, by recipe:` : `${share} Nothing was restored.`,
    ),
    paged(hits, FIRST_ROWS, row),
  );
}

export function reasons(page: Page): HTMLElement {
  const pairs = where(page.data, hasRun).flatMap((at) =>
    causesOf(page, taskAt(page, at)).map((cause) => ({ at, cause })),
  );
  const groups = groupBy(pairs, ({ cause }) => cause).sort(([, a], [, b]) => b.length - a.length);
  const group = ([cause, members]: (typeof groups)[number]): HTMLElement => {
    const [line, ...rest] = cause.split('\n');
    const details = make(
      'details',
      make('summary', make('span.amount', counted(members.length, 'task')), line),
    );
    const fill = (): void =>
      details.append(
        make('pre.note', rest.join('\n')),
        paged(members, 20, ({ at }) => taskLink(page, at)),
      );
    details.addEventListener('toggle', fill, { once: true });
    return details;
  };
  return section(
    'reasons',
    'Why tasks ran',
    groups.length > 0 ? paged(groups, FIRST_ROWS, group) : make('p.note', 'None ran.'),
  );
}

export function messages({ data }: Page): HTMLElement | undefined {
  const row = ({ level, text }: ReportData['messages'][number]): HTMLElement =>
    make(`pre.${level}`, text);
  return data.messages.length > 0
    ? section('messages', 'Warnings and errors', paged(data.messages, FIRST_ROWS, row))
    : undefined;
}
