import { duration } from '../../common/wording.js';
import type { ReportData, ReportTask } from '../data.js';

// Text reaches the page only as text nodes and attribute values; nothing here parses markup.

export type Child = Node | string | undefined | false;

/** What each part of the page is given. */
export interface Page {
  readonly data: ReportData;
  /** Shows a task in the graph. */
  reveal(task: number): void;
}

const present = (children: readonly Child[]): (Node | string)[] =>
  children.filter((child): child is Node | string => !!child);

/** `tag.class.class`. */
export function make(selector: string, ...children: Child[]): HTMLElement {
  const [tag = 'div', ...classes] = selector.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...present(children));
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: Child[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...present(children));
  return element;
}

export function button(selector: string, label: Child, onclick: () => void): HTMLElement {
  return Object.assign(make(selector, label), { onclick });
}

export function section(id: string, title: string, ...children: Child[]): HTMLElement {
  return Object.assign(make('section', make('h2', title), ...children), { id });
}

export const badge = (status: string): HTMLElement => make(`span.badge.${status}`, status);

export const taskAt = ({ data }: Page, at: number): ReportTask => data.tasks[at] as ReportTask;

/** Its root causes, or else its reason. */
export function causesOf({ data }: Page, { causes = [], reason }: ReportTask): string[] {
  return causes.length > 0 ? causes.map((at) => data.causes[at] ?? reason) : [reason];
}

export const taskLink = (page: Page, at: number): HTMLElement =>
  button('button.link', taskAt(page, at).label, () => page.reveal(at));

export const time = (milliseconds: number): string =>
  milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : duration(milliseconds);

export const sum = <T>(items: readonly T[], amountOf: (item: T) => number | undefined): number =>
  items.reduce((total, item) => total + (amountOf(item) ?? 0), 0);

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items)
    (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item)))?.push(item);
  return [...groups];
}

/**
 * Makes elements for the first few items only, and for more when asked, which keeps a large report
 * quick.
 */
export function paged<T>(
  items: readonly T[],
  first: number,
  render: (item: T) => Node,
): HTMLElement {
  const list = make('div.list');
  const extend = (from: number, count: number): void => {
    const left = items.length - from - count;
    list.append(...items.slice(from, from + count).map(render));
    if (left <= 0) return;
    const more = button('button.more', `Show more (${left})`, () => {
      more.remove();
      extend(from + count, 200);
    });
    list.append(more);
  };
  extend(0, first);
  return list;
}

export function meter(share: number, status: string): HTMLElement {
  const fill = make(`span.${status}`);
  fill.style.width = `${100 * share}%`;
  return make('span.meter', fill);
}
