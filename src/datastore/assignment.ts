import type { Position } from '../common/diagnostic.js';
import { releaseHas } from '../common/release.js';
import type { Assignment, Operator } from '../syntax/statements.js';
import type { Datastore } from './datastore.js';

/** The names that BitBake's history gives the operators. */
const OPERATIONS: Readonly<Record<Operator, string>> = {
  '=': 'set',
  '?=': 'set?',
  '??=': 'set??',
  ':=': 'immediate',
  '+=': 'append',
  '=+': 'prepend',
  '.=': 'postdot',
  '=.': 'predot',
};

/** Carries out one assignment statement. */
export function applyAssignment(
  store: Datastore,
  statement: Assignment,
  position?: Position,
): void {
  const { name, flag, operator, value } = statement;
  const cause = { position, operation: OPERATIONS[operator], written: value };
  if (statement.exported) store.setFlag(name, 'export', 1, { position, operation: 'exported' });
  if (operator === '??=') {
    if (flag === undefined) store.assignWeak(name, value, cause);
    else if (releaseHas(store.family.release, 'weakFlagDefaults'))
      store.setWeakFlag(name, flag, value, cause);
    else store.setFlag(name, flag, value, cause);
    return;
  }
  const { hostReads } = store.family;
  const readsBefore = hostReads.count;
  // The operators see neither weak defaults nor overrides.
  const current =
    operator === '=' || operator === ':='
      ? null
      : flag === undefined
        ? store.assigned(name)
        : store.getFlag(name, flag, false, false);
  const before = typeof current === 'string' || typeof current === 'number' ? String(current) : '';
  let result;
  switch (operator) {
    case '=':
      result = value;
      break;
    case '?=':
      result = current ?? value;
      break;
    case ':=':
      result = store.copy().expand(value, `${name}[:=]`);
      break;
    case '+=':
      result = `${before} ${value}`;
      break;
    case '=+':
      result = `${value} ${before}`;
      break;
    case '.=':
      result = before + value;
      break;
    case '=.':
      result = value + before;
      break;
  }
  const change = hostReads.count === readsBefore ? cause : { ...cause, fromHost: true };
  if (flag === undefined) store.assign(name, result, change);
  else store.setFlag(name, flag, result, change);
}
