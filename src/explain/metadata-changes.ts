import { structuredPatch } from 'diff';
import type { Position } from '../common/diagnostic.js';
import { DERIVED } from '../metadata/signature-inputs/derived.js';
import {
  closureOf,
  positionOf,
  removalIn,
  testedName,
  usersOf,
  wordTestIn,
  type SignatureInput,
  type SignatureInputs,
  type Place,
} from '../metadata/signature-inputs/format.js';
import { CLOCK_VARIABLES, instabilitiesOf } from '../metadata/signature-inputs/instability.js';
import { sameSealed } from '../metadata/signature-inputs/secret-key.js';
import type { Change } from '../run/cause.js';

const DIFF_CONTEXT = 2;
/** Past this many changed lines a diff takes long, and says no more than the two texts do. */
const MOST_EDITS = 2000;

const UNSET: SignatureInput = { value: null, needs: [] };

type Edit = Change & { kind: 'variable' | 'function' };

interface Side {
  readonly all: SignatureInputs;
  readonly used: SignatureInputs;
}

/**
 * The variables and functions that make a task's base hash differ. `drifted` are known to change
 * between parses.
 */
export function metadataChanges(
  before: { task: string; all: SignatureInputs },
  after: { task: string; all: SignatureInputs },
  drifted: readonly string[],
): Change[] {
  const old = { all: before.all, used: closureOf(before.all, before.task) };
  const now = { all: after.all, used: closureOf(after.all, after.task) };
  const changes: Change[] = [];
  for (const [name, input] of now.used) {
    const earlier = old.used.get(name === after.task ? before.task : name);
    if (earlier) changes.push(...editsBehind(name, earlier, input, old, now));
    else if (isCauseInItself(name, now, old))
      changes.push(changeOfUse(name, input, 'added', old.all.get(name)));
  }
  for (const [name, input] of old.used) {
    if (name !== before.task && !now.used.has(name) && isCauseInItself(name, old, now))
      changes.push(changeOfUse(name, input, 'removed', now.all.get(name)));
  }
  // BitBake signs an unset variable and an empty one alike, so its files may have either.
  for (const [name, input] of changes.length === 0 ? now.used : []) {
    const earlier = old.used.get(name);
    if (earlier && earlier.value !== input.value) changes.push(edit(name, earlier, input));
  }
  return changes.map((change) => withInstability(change, now.used, drifted));
}

const sameValue = (a: SignatureInput, b: SignatureInput): boolean =>
  (a.value ?? '') === (b.value ?? '');
const sameNotes = (a: SignatureInput, b: SignatureInput): boolean =>
  (a.notes ?? []).join('\n') === (b.notes ?? []).join('\n');
/**
 * Bakebox's sigdata files have their secrets removed, so secrets are compared only if both sides
 * have them.
 */
const sameSecrets = (a: SignatureInput, b: SignatureInput): boolean =>
  !a.veiled || !b.veiled || sameSealed(a.veiled, b.veiled) !== false;
const hiddenIf = (...inputs: (SignatureInput | undefined)[]): Pick<Edit, 'secret' | 'fromHost'> =>
  inputs.some((input) => input?.fromHost) ? { secret: true, fromHost: true } : {};

/**
 * Whether a name's appearance or disappearance is a cause in itself. It is not if the code that
 * uses the name was edited, but it is if the name was exported or listed in a flag.
 */
function isCauseInItself(name: string, having: Side, lacking: Side): boolean {
  return usersOf(having.used, name).some((user) => {
    const [one, other] = [having.used.get(user), lacking.used.get(user)];
    return (
      one && other && sameValue(one, other) && sameNotes(one, other) && sameSecrets(one, other)
    );
  });
}

/**
 * `other` is what the recipe had under that name at the other time, if any of its tasks used it.
 */
function changeOfUse(
  name: string,
  input: SignatureInput,
  use: 'added' | 'removed',
  other: SignatureInput | undefined,
): Change {
  const position = positionOf(input.places?.at(-1));
  if (input.isFunction) {
    const code = input.source ?? input.value ?? '';
    return {
      kind: 'function',
      name,
      change: use,
      position,
      diff: input.fromHost ? '' : use === 'added' ? diffOf('', code) : diffOf(code, ''),
      ...hiddenIf(input),
    };
  }
  const [before = null, after = null] =
    use === 'added' ? [other?.value, input.value] : [input.value, other?.value];
  return { kind: 'variable', name, before, after, position, use, ...hiddenIf(input) };
}

/** For a variable that the built-in layer derives, gives the edits to what it is derived from. */
function editsBehind(
  name: string,
  before: SignatureInput,
  after: SignatureInput,
  old: Side,
  now: Side,
): Change[] {
  const own = edits(name, before, after, old, now);
  const derived = DERIVED.get(name);
  if (!derived || own.length === 0) return own;
  const direct = before.sources && after.sources ? [...before.sources, ...after.sources] : [];
  const names = new Set([...closureOf(now.all, ...direct).keys(), ...direct]);
  const behind = [...names].flatMap((source) => {
    const missing = direct.includes(source) ? UNSET : undefined;
    const [earlier = missing, later = missing] = [old.all.get(source), now.all.get(source)];
    return earlier && later ? edits(source, earlier, later, old, now) : [];
  });
  if (behind.length > 0) return behind;
  const { shownAs } = derived;
  return shownAs ? own.map((change) => ({ ...change, name: shownAs })) : [];
}

function edits(
  name: string,
  before: SignatureInput,
  after: SignatureInput,
  old: Side,
  now: Side,
): Change[] {
  if (sameValue(before, after) && sameNotes(before, after))
    return sameSecrets(before, after) ? [] : [{ ...edit(name, before, after), secret: true }];
  const isEdited = !sameValue(before, after) || removals(before) !== removals(after);
  const tested = flippedTests(before, after).map((variable) => {
    const [earlier, later] = [old.all.get(testedName(variable)), now.all.get(testedName(variable))];
    if (earlier && later) return edit(variable, earlier, later);
    // A sigdata file records only the results of tests for words, not the value that was tested.
    return edit(variable, outcomes(before, variable), outcomes(after, variable));
  });
  return isEdited || tested.length === 0 ? [edit(name, before, after), ...tested] : tested;
}

function edit(name: string, before: SignatureInput, after: SignatureInput): Edit {
  const position = editedPlace(before.places ?? [], after.places ?? []);
  const shown = (input: SignatureInput): string | null =>
    removals(before) === removals(after) ? input.value : `${input.value ?? ''}${removals(input)}`;
  const hidden = hiddenIf(before, after);
  if (!before.isFunction && !after.isFunction)
    return {
      kind: 'variable',
      name,
      before: shown(before),
      after: shown(after),
      position,
      ...hidden,
    };
  if (hidden.fromHost)
    return { kind: 'function', name, change: 'changed', position, diff: '', ...hidden };
  const [old, now] =
    before.source && after.source
      ? [before.source, after.source]
      : [shown(before) ?? '', shown(after) ?? ''];
  // A library function's digest covers its line number.
  if (before.source && old === now)
    return { kind: 'function', name, change: 'moved', position, diff: '' };
  return {
    kind: 'function',
    name,
    change: 'changed',
    position,
    diff: /^[\da-f]{64}$/.test(now) ? '' : diffOf(old, now),
  };
}

function removals({ notes = [] }: SignatureInput): string {
  return notes
    .flatMap((note) => removalIn(note) ?? [])
    .map((removal) => ` (without ${removal.trim()})`)
    .join('');
}

function flippedTests(before: SignatureInput, after: SignatureInput): string[] {
  const flipped = (after.notes ?? []).flatMap((note) => {
    const test = wordTestIn(note);
    const opposite = test && `${test.variable}{${test.item}} = ${test.present ? 'Unset' : 'Set'}`;
    return opposite && before.notes?.includes(opposite) ? test.variable : [];
  });
  return [...new Set(flipped)];
}

function outcomes({ notes = [] }: SignatureInput, variable: string): SignatureInput {
  const tests = notes
    .flatMap((note) => wordTestIn(note) ?? [])
    .filter((test) => test.variable === variable && test.present);
  return { value: ['…', ...tests.map(({ item }) => `${item} …`)].join(' '), needs: [] };
}

/**
 * The likeliest place of an edit: a new or changed statement, or else a removed one, or else the
 * last one.
 */
function editedPlace(before: readonly Place[], after: readonly Place[]): Position | undefined {
  const notIn =
    (others: readonly Place[]) =>
    ([file, , key]: Place): boolean =>
      !others.some((other) => other[0] === file && other[2] === key);
  return positionOf(after.findLast(notIn(before)) ?? before.findLast(notIn(after)) ?? after.at(-1));
}

export function diffOf(before: string, after: string): string {
  const ended = (text: string): string => (text === '' || text.endsWith('\n') ? text : `${text}\n`);
  const options = { context: DIFF_CONTEXT, maxEditLength: MOST_EDITS };
  const hunks = structuredPatch('', '', ended(before), ended(after), '', '', options)?.hunks;
  if (!hunks) return `${before.replace(/^/gm, '-')}\n${after.replace(/^/gm, '+')}`;
  return hunks
    .flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
      `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
      ...lines,
    ])
    .join('\n');
}

function withInstability(
  change: Change,
  used: SignatureInputs,
  drifted: readonly string[],
): Change {
  if (change.kind !== 'variable' && change.kind !== 'function') return change;
  const { name } = change;
  const input = used.get(name);
  const isClock =
    CLOCK_VARIABLES.has(name) && name !== 'DATETIME' && (input?.places?.length ?? 0) === 0;
  // Text can change between parses by itself only if Python computed it. Any other change is the
  // user's edit, perhaps the one that fixes the instability.
  if (input?.drifts !== 'parse' && !isClock && !(drifted.includes(name) && input?.computed))
    return change;
  const [unstable] = instabilitiesOf(used, name);
  return unstable ? { ...change, unstable } : change;
}
