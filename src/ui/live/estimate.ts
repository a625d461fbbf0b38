import { splitLabel } from '../../common/wording.js';
import type { PlannedTask } from '../../run/events.js';

const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** Each task's last duration, or else that of the tasks with the same name in other recipes. */
function expectations(tasks: readonly PlannedTask[]): number[] {
  const known = new Map<string, number[]>();
  for (const { task, expectedMs, noexec } of tasks) {
    const [, name] = splitLabel(task);
    if (expectedMs !== undefined && !noexec)
      (known.get(name) ?? known.set(name, []).get(name))?.push(expectedMs);
  }
  const means = new Map([...known].map(([name, values]) => [name, mean(values)]));
  return tasks.map(({ task, expectedMs }) => expectedMs ?? means.get(splitLabel(task)[1]) ?? NaN);
}

/** The time that a build has left, going by earlier runs. */
export class Estimate {
  readonly #expected: readonly number[];

  constructor(
    private readonly tasks: readonly PlannedTask[],
    private readonly slots: number,
  ) {
    this.#expected = expectations(tasks);
  }

  /**
   * `remaining` maps each unfinished task's index to the time that it has run. The estimate is the
   * longest chain of tasks, or the total work divided among the slots if that is longer. Undefined
   * if most of the tasks are new, or all are overdue.
   */
  leftMs(remaining: ReadonlyMap<number, number>): number | undefined {
    const known = [...remaining.keys()]
      .map((at) => this.#expected[at] ?? NaN)
      .filter(Number.isFinite);
    if (known.length === 0 || known.length < remaining.size / 2) return undefined;
    const typical = mean(known);
    const ends: number[] = [];
    let [work, longest] = [0, 0];
    for (const [at, { dependencies }] of this.tasks.entries()) {
      const expected = Number.isFinite(this.#expected[at]) ? (this.#expected[at] ?? 0) : typical;
      const own = Math.max(0, expected - (remaining.get(at) ?? Infinity));
      const end =
        own + dependencies.reduce((latest, other) => Math.max(latest, ends[other] ?? 0), 0);
      ends.push(end);
      work += own;
      longest = Math.max(longest, end);
    }
    return Math.max(longest, work / this.slots) || undefined;
  }
}
