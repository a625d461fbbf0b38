import { areRelated, closure } from './model.js';

/** The actions that may have caused the faults. A wrong dependency explains a wrong recipe. */
function suspects(actions, model, faults) {
  const wrong = faults.map(({ recipe }) => recipe);
  if (wrong.includes(undefined)) return actions;
  const isFirst = (recipe) =>
    !closure(model, recipe).some((each) => each !== recipe && wrong.includes(each));
  return wrong.filter(isFirst).flatMap((recipe) => {
    const related = actions.filter(({ name }) => areRelated(model, name, recipe));
    return related.length > 0 ? related : actions;
  });
}

/** Counts the kinds that a trial has met, and the failures that each may have caused. */
export class Tally {
  steps = 0;
  failures = [];
  tasks = { ran: 0, restored: 0, current: 0, skipped: 0 };
  #kinds;

  constructor(kinds) {
    this.#kinds = new Map(kinds.map(({ name }) => [name, { met: 0, failed: 0 }]));
  }

  get unmet() {
    return [...this.#kinds].filter(([, { met }]) => met === 0).map(([name]) => name);
  }

  countTasks(build) {
    for (const { status } of build.tasks) if (status in this.tasks) this.tasks[status] += 1;
  }

  countStep({ actions }, model, faults) {
    this.steps += 1;
    const blamed = suspects(actions, model, faults);
    for (const action of actions) {
      const count = this.#kinds.get(action.kind.name);
      if (action.isMet) count.met += 1;
      if (blamed.includes(action)) count.failed += 1;
    }
  }

  get summary() {
    const tasks = Object.entries(this.tasks).map(([status, count]) => `${count} ${status}`);
    const met = this.#kinds.size - this.unmet.length;
    return `${this.steps} steps, ${this.failures.length} failed; ${met} of ${this.#kinds.size} kinds met; tasks: ${tasks.join(', ')}`;
  }

  get table() {
    const row = (met, failed, name) => `${`${met}`.padStart(5)}${`${failed}`.padStart(8)}  ${name}`;
    const rows = [...this.#kinds].map(([name, { met, failed }]) => row(met, failed, name));
    return [row('met', 'failed', 'kind'), ...rows].join('\n');
  }
}
