import type { Diagnostic, Position } from '../../common/diagnostic.js';
import { positionOf, usersOf, type SignatureInputs } from './format.js';

/**
 * Every build sets the first three. An instability is blamed on the variable that uses one of
 * these, not on these.
 */
export const CLOCK_VARIABLES: ReadonlySet<string> = new Set([
  'DATE',
  'TIME',
  'BUILDNAME',
  'DATETIME',
]);
const MOST_USERS = 3;

/**
 * Why a result may not be what its signature describes. Usually that is metadata that does not come
 * out the same each time it is parsed.
 */
export interface Instability {
  readonly name: string;
  /** The variable that holds the time, if `name` only uses that. */
  readonly uses?: string;
  readonly position?: Position;
  readonly remedy: string;
  /** Set if the reason is another. */
  readonly because?: string;
  /** Set if other recipes' results can be cached all the same. */
  readonly withinRecipe?: true;
}

/**
 * An instability that a running task detected. `differing` is `name`, or the clock variable that it
 * uses.
 */
export interface Drift extends Instability {
  readonly differing: string;
  /** Absent if the text is the same, and only what it expands to is not. */
  readonly values?: { readonly planned: string | null; readonly seen: string | null };
}

function remedyFor(users: readonly string[], name: string): string {
  const lines = users.map((user) => `${user.replace(/\[.*/, '')}[vardepsexclude] += "${name}"`);
  const exclusion =
    users.length === 0
      ? `move that part into a variable and name it in ${name}[vardepsexclude]`
      : users.length > MOST_USERS
        ? `add ${name} to BB_BASEHASH_IGNORE_VARS, or to the [vardepsexclude] of all that use it`
        : `add ${[...new Set(lines)].join(' and ')}`;
  return `Give it a fixed value or, if any value will do, ${exclusion}.`;
}

/**
 * The names that use a clock variable themselves. A reference to an unset variable survives
 * expansion, so it also shows up in indirect users, which are left out here.
 */
function realUsersOf(closure: SignatureInputs, clock: string): string[] {
  const users = usersOf(closure, clock);
  if (closure.get(clock)?.value !== null || closure.has(`${clock}[export]`)) return users;
  return users.filter((user) => new RegExp(`\\b${clock}\\b`).test(closure.get(user)?.value ?? ''));
}

/**
 * Finds the variables to blame, among those that a task uses, when `name` changes between parses.
 */
export function instabilitiesOf(closure: SignatureInputs, name: string): Instability[] {
  const placeOf = (blamed: string): Position | undefined =>
    positionOf(closure.get(blamed)?.places?.at(-1));
  if (!CLOCK_VARIABLES.has(name)) {
    const users = closure.get(name)?.isFunction ? [] : usersOf(closure, name);
    return [{ name, position: placeOf(name), remedy: remedyFor(users, name) }];
  }
  const found: Instability[] = [];
  const clocks = new Set([name]);
  for (const uses of clocks) {
    for (const user of realUsersOf(closure, uses)) {
      if (CLOCK_VARIABLES.has(user)) clocks.add(user);
      else
        found.push({ name: user, uses, position: placeOf(user), remedy: remedyFor([user], uses) });
    }
  }
  return found;
}

export function instabilityText({ name, uses, because }: Instability): string {
  if (because) return because;
  return uses
    ? `${name} uses ${uses}, so it changes between parses`
    : `${name} changes between parses`;
}

/** The warning for a task whose own parse differed from the one that it was signed from. */
export function driftWarning(label: string, drift: Drift): Diagnostic {
  const { differing, values, position, remedy } = drift;
  const shown = (value: string | null): string =>
    value === null ? 'not set' : JSON.stringify(value.slice(0, 200));
  return {
    code: 'unstable-metadata',
    message: `${instabilityText(drift)}. The signature of ${label} does not describe what ran, so nothing made from it is cached`,
    position,
    details: [
      values
        ? `${differing} was ${shown(values.planned)} when the build was planned, and ${shown(values.seen)} when the task ran`
        : `the inline Python in ${differing} reads the clock, or gives a new result each time`,
    ],
    remedy,
  };
}
