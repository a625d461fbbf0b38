import { readBytes, readDuration, readNumber, type Written } from '../../common/amounts.js';
import { fail } from '../../common/diagnostic.js';
import type { Datastore } from '../../datastore/datastore.js';
import { withTaskOverride } from '../../datastore/tasks.js';
import type { TaskLimits } from '../recipe-details.js';

/** The limit covers the Python that runs the task, which needs about this much. */
const LEAST_MEMORY = 32 * 1024 ** 2;
/** Docker's smallest share. */
const LEAST_CPUS = 0.01;

/** A task's flag outranks the recipe's variable. */
function settingOf(
  recipe: Datastore,
  task: string,
  flag: string,
  variable: string,
): Written | undefined {
  const own = recipe.flagText(task, flag);
  if (own?.trim()) return { name: `${task}[${flag}]`, text: own, position: recipe.origin(task) };
  const store = recipe.table.find(variable)?.variants.length
    ? withTaskOverride(recipe, task)
    : recipe;
  const text = store.text(variable);
  return text?.trim() ? { name: variable, text, position: store.origin(variable) } : undefined;
}

function atLeast(
  least: number,
  shown: string,
  read: (written: Written) => number,
): (written: Written) => number {
  return (written) => {
    const amount = read(written);
    if (amount === 0 || amount >= least) return amount;
    return fail(
      'bad-value',
      `${written.name} is "${written.text}", which is too little to start a task`,
      {
        position: written.position,
        remedy: `Give at least ${shown}, or 0 for no limit.`,
      },
    );
  };
}

/** Undefined for a task with no limit. Zero lifts one. */
export function limitsOf(recipe: Datastore, task: string): TaskLimits | undefined {
  const limit = (
    flag: string,
    variable: string,
    read: (written: Written) => number,
  ): number | undefined => {
    const written = settingOf(recipe, task, flag, variable);
    return (written && read(written)) || undefined;
  };
  const limits = {
    memory: limit('memory', 'BAKEBOX_MEMORY_LIMIT', atLeast(LEAST_MEMORY, '32M', readBytes)),
    cpus: limit('cpus', 'BAKEBOX_CPU_LIMIT', atLeast(LEAST_CPUS, '0.01', readNumber)),
    timeoutMs: limit('timeout', 'BAKEBOX_TIMEOUT', readDuration),
  };
  return Object.values(limits).some(Boolean) ? limits : undefined;
}
