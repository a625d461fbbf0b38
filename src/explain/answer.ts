import type { Cause, Explanation } from '../run/cause.js';
import { ABSENCES } from './merge-causes.js';
import type { Attempt } from './journal.js';
import { causeLines } from './wording.js';

export interface TaskAnswer extends Explanation {
  readonly task: string;
  /** What a build would do. Absent for a task that the recipe's default task does not need. */
  readonly now?: Explanation & {
    readonly action: 'run' | 'restore' | 'current' | 'skip';
    readonly signature: string;
  };
  /** `at` and `build` are when the task and its build began, in milliseconds since 1970. */
  readonly last?: Explanation &
    Pick<Attempt, 'at' | 'build' | 'node'> & {
      readonly status: Exclude<Attempt['status'], 'started'>;
      readonly signature?: string;
    };
}

/**
 * What `why` says. Each task's own `reason` and `causes` are those of `now` if it has to be done,
 * or else of `last`.
 */
export interface Answer {
  readonly recipe: string;
  readonly tasks: readonly TaskAnswer[];
}

interface Statement {
  readonly task: string;
  readonly verb: string;
  readonly causes: readonly Cause[];
}

const PAST = {
  ran: 'ran',
  restored: 'restored',
  failed: 'ran and failed',
  interrupted: 'began and did not finish',
} as const;

export const isDue = ({ now }: Pick<TaskAnswer, 'now'>): boolean =>
  now?.action === 'run' || now?.action === 'restore';

const isEdit = ({ kind }: Cause): boolean =>
  ['variable', 'function', 'file', 'files', 'image', 'dependency'].includes(kind);

export function localTime(at: number): string {
  return new Date(at - new Date(at).getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 19)
    .replace('T', ' ');
}

/**
 * What a build would do now. Unless an edit explains that, also what the last build that touched
 * the recipe did.
 */
export function answerText({ recipe, tasks }: Answer, root: string): string {
  const due = tasks.filter(isDue);
  const latest = Math.max(...tasks.map(({ last }) => last?.build ?? 0));
  const done = tasks.flatMap(({ task, last }) =>
    last?.build === latest
      ? {
          task,
          verb: PAST[last.status] + (last.node ? ` on ${last.node}` : ''),
          causes: last.causes,
        }
      : [],
  );
  const present = due.map(({ task, now, causes }) => ({
    task,
    verb: now?.action === 'run' ? 'would run' : 'would be restored',
    causes,
  }));
  const shown = new Set<string>();
  const [only] = tasks.length === 1 ? tasks : [];
  const idle = only?.now
    ? `${recipe}:${only.task} would not run now: ${only.now.reason}.`
    : `Nothing of ${recipe} would run now.`;
  const lines = due.length > 0 ? paragraphs(present, recipe, root, shown) : [idle];
  if (done.length > 0 && !due.some(({ causes }) => causes.some(isEdit)))
    lines.push('', `Last time, at ${localTime(latest)}:`, ...paragraphs(done, recipe, root, shown));
  else if (due.length === 0) lines.push('No build of this project is on record as having run it.');
  return `${lines.join('\n')}\n`;
}

/** Tasks with the same causes share a paragraph, and a diff is shown once. */
function paragraphs(
  statements: readonly Statement[],
  recipe: string,
  root: string,
  shown: Set<string>,
): string[] {
  const groups = new Map<string, Statement[]>();
  for (const statement of statements) {
    const isOwnState = ({ task, kind }: Cause): boolean =>
      task === `${recipe}:${statement.task}` && ABSENCES.includes(kind);
    const key = JSON.stringify([
      statement.verb,
      statement.causes.map((cause) => (isOwnState(cause) ? cause.kind : cause)),
    ]);
    groups.set(key, [...(groups.get(key) ?? []), statement]);
  }
  return [...groups.values()].flatMap((group) => {
    const { task, verb, causes } = group[0] as Statement;
    const lines = causes.flatMap((cause) => {
      const [text = '', ...details] = causeLines(cause, { task: `${recipe}:${task}`, root });
      const isRepeated = shown.has(details.join('\n'));
      shown.add(details.join('\n'));
      return isRepeated ? [text] : [text, ...details];
    });
    const told = verb === PAST.restored ? `${group.length > 1 ? 'were' : 'was'} restored` : verb;
    return [
      `${recipe}:${group.map((each) => each.task).join(', ')} ${told}, because`,
      ...lines.map((line) => `  ${line}`),
    ];
  });
}
