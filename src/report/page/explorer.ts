import { splitLabel } from '../../common/wording.js';
import { grouped } from '../columns.js';
import type { RecipeStatus, ReportTask } from '../data.js';
import { recipeStatus } from '../recipe-status.js';
import {
  badge,
  button,
  causesOf,
  groupBy,
  make,
  paged,
  section,
  taskAt,
  taskLink,
  time,
  type Child,
  type Page,
} from './dom.js';
import { around, drawing, withDependents, type Graph } from './drawing.js';

const LEVELS = ['Recipes', 'Tasks'] as const;

type Level = (typeof LEVELS)[number];

const recipeOf = (label: string): string => splitLabel(label)[0];

function facts(page: Page, task: ReportTask): Child[] {
  const { span, savedMs, peakMemory, node, log } = task;
  return Object.entries({
    Why: causesOf(page, task).join('\n'),
    Took: span && `${time(span.durationMs)}, from ${time(span.startMs)}`,
    Saved: savedMs && time(savedMs),
    Memory: peakMemory && `${Math.ceil(peakMemory / 2 ** 20)} MiB`,
    Node: node,
    Log: log,
  }).flatMap(([name, value]) => (value ? [make('dt', name), make('dd', value)] : []));
}

/** The dependency graph, with a search beside it and the chosen node's details below. */
export class Explorer {
  readonly element: HTMLElement;
  readonly #page: Page;
  readonly #graphs: Readonly<Record<Level, Graph>>;
  readonly #tasksOf: ReadonlyMap<string, number[]>;
  readonly #search = Object.assign(document.createElement('input'), {
    type: 'search',
    placeholder: 'Search names and states',
  });
  readonly #tabs = make('div.tools');
  readonly #matches = make('div.matches');
  readonly #picture = make('div.picture');
  readonly #details = make('div.details');
  #level: Level = 'Recipes';

  constructor(page: Page) {
    const { tasks } = page.data;
    this.#page = page;
    this.#tasksOf = new Map(groupBy(tasks.keys(), (at) => recipeOf(taskAt(page, at).label)));
    const statusOf = (recipe: string): RecipeStatus =>
      recipeStatus((this.#tasksOf.get(recipe) ?? []).map((at) => taskAt(page, at)));
    const recipes = grouped(tasks, recipeOf).map((node) => ({
      ...node,
      status: statusOf(node.label),
    }));
    this.#graphs = { Recipes: withDependents(recipes), Tasks: withDependents(tasks) };
    this.#search.ariaLabel = 'Search recipes and tasks';
    this.#search.addEventListener('input', () => this.#list());
    this.#search.addEventListener(
      'keydown',
      ({ key }) => key === 'Enter' && this.#matches.querySelector('button')?.click(),
    );
    this.element = section(
      'graph',
      'Dependencies',
      this.#tabs,
      make(
        'div.explorer',
        make('div', this.#search, this.#matches),
        make('div', this.#picture, this.#details),
      ),
    );
  }

  /** By default the last node, which is a target. */
  show(level: Level, focus = this.#graphs[level].nodes.length - 1): void {
    const graph = this.#graphs[level];
    const shown = around(graph, focus);
    const relist = level !== this.#level || !this.#matches.hasChildNodes();
    this.#level = level;
    this.#tabs.replaceChildren(
      make(
        'span.note',
        shown.length < graph.nodes.length
          ? `The nearest ${shown.length} of ${graph.nodes.length}`
          : undefined,
      ),
      ...LEVELS.map((name) =>
        button(name === level ? 'button.on' : 'button', name, () => this.show(name)),
      ),
    );
    this.#picture.replaceChildren(drawing(graph, shown, focus, (at) => this.show(level, at)));
    this.#details.replaceChildren(
      level === 'Tasks' ? this.#taskDetails(focus) : this.#recipeDetails(focus),
    );
    this.#centre();
    if (relist && !this.#search.value) this.#list();
  }

  #centre(): void {
    const [frame, node] = [this.#picture, this.#picture.querySelector('.focus')].map((each) =>
      each?.getBoundingClientRect(),
    );
    if (!frame || !node) return;
    this.#picture.scrollBy(
      node.x + node.width / 2 - frame.x - frame.width / 2,
      node.y - frame.y - frame.height / 2,
    );
  }

  /** A search covers both levels. */
  #list(): void {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const levels = words.length > 0 ? LEVELS : [this.#level];
    const found = levels
      .flatMap((level) =>
        this.#graphs[level].nodes.map(({ label, status }, at) => ({ level, label, status, at })),
      )
      .filter(({ label, status }) =>
        words.every((word) => status === word || label.toLowerCase().includes(word)),
      );
    const row = ({ level, label, status, at }: (typeof found)[number]): HTMLElement =>
      make(
        'div.row',
        button('button.link', label, () => this.show(level, at)),
        badge(status),
      );
    this.#matches.replaceChildren(
      found.length > 0 ? paged(found, 100, row) : make('p.note', 'Nothing matches.'),
    );
  }

  #neighbours(level: Level, focus: number): Child[] {
    const { nodes, dependents } = this.#graphs[level];
    const link = (at: number): HTMLElement =>
      button('button.link', nodes[at]?.label, () => this.show(level, at));
    return Object.entries({
      Needs: nodes[focus]?.dependencies ?? [],
      'Needed by': dependents[focus] ?? [],
    }).flatMap(([name, others]) =>
      others.length > 0 ? [make('dt', name), make('dd', paged(others, 12, link))] : [],
    );
  }

  #taskDetails(at: number): HTMLElement {
    const task = taskAt(this.#page, at);
    return make(
      'div',
      make('h3', task.label, badge(task.status)),
      make('dl', ...facts(this.#page, task), ...this.#neighbours('Tasks', at)),
    );
  }

  #recipeDetails(focus: number): HTMLElement {
    const { label = '', status = 'skipped' } = this.#graphs.Recipes.nodes[focus] ?? {};
    const tasks = paged(this.#tasksOf.get(label) ?? [], 40, (at) => taskLink(this.#page, at));
    return make(
      'div',
      make('h3', label, badge(status)),
      make('dl', make('dt', 'Tasks'), make('dd', tasks), ...this.#neighbours('Recipes', focus)),
    );
  }
}
