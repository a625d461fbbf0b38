import type { Datastore } from '../../datastore/datastore.js';
import { withTaskOverride } from '../../datastore/tasks.js';
import { redactCredentials } from '../../common/redact.js';
import {
  closureOf,
  testedName,
  wordTestIn,
  type SignatureInput,
  type SignatureInputs,
} from '../signature-inputs/format.js';
import { instabilitiesOf, type Drift } from '../signature-inputs/instability.js';
import type { SecretKey } from '../signature-inputs/secret-key.js';
import { HIDDEN } from '../signature-inputs/secrets.js';
import type { SignatureInputStore } from '../signature-inputs/store.js';
import type { TaskJob } from '../protocol.js';
import { attempt } from './attempt.js';
import { hasWords, withoutExcludedText } from './signer.js';

/** The engine sets these for a task's parse, and the same way each time. */
const SET_FOR_TASKS = new Set([
  'BB_WORKERCONTEXT',
  'BB_CURRENTTASK',
  'BB_TASKDEPDATA',
  'BB_LIMITEDDEPS',
]);

type Difference = Pick<Drift, 'differing' | 'values'>;

/**
 * The text that is signed for a variable or flag, found without scanning code. Undefined if that
 * would need Python.
 */
export function writtenText(store: Datastore, name: string): string | null | undefined {
  const [variable = '', flag] = name.endsWith(']') ? name.slice(0, -1).split('[') : [name];
  const flags = store.flags(name);
  const standIn = flags.get('vardepvalue');
  // A revision is looked up on the network, and is the same throughout a build.
  if (String(standIn).includes('bb.fetch')) return undefined;
  let value;
  if (standIn !== undefined) value = attempt(() => store.getFlag(name, 'vardepvalue') ?? '');
  else if (flag) value = store.getFlag(variable, flag, false);
  else value = store.get(name, false);
  if (value === null) return null;
  return value === undefined || typeof value === 'object'
    ? undefined
    : withoutExcludedText(String(value), flags);
}

/**
 * Where a task's own parse differs from the one that its signature was made from. Comparing the
 * texts costs far less than signing the task again, and tells which one it was.
 */
export function findDrifts(
  recipe: Datastore,
  { task, signatureInputs }: TaskJob,
  inputStore: SignatureInputStore,
): Drift[] {
  const planned =
    signatureInputs && !task.endsWith('_setscene') ? inputStore.load(signatureInputs) : undefined;
  if (!planned) return [];
  const overridden = planned.byTask.get(task);
  const store = overridden ? withTaskOverride(recipe, task) : recipe;
  const all = overridden ?? planned.common;
  const closure = closureOf(all, task);
  const drifts = new Map<string, Drift>();
  for (const [name, input] of closure) {
    const found = SET_FOR_TASKS.has(name)
      ? undefined
      : (inText(store, name, input, inputStore.key) ?? inTests(store, input, all));
    if (!found) continue;
    for (const instability of instabilitiesOf(closure, name))
      if (!drifts.has(instability.name)) drifts.set(instability.name, { ...instability, ...found });
  }
  return [...drifts.values()];
}

function inText(
  store: Datastore,
  name: string,
  { value, probe, drifts, fromHost }: SignatureInput,
  key: SecretKey,
): Difference | undefined {
  const read = store.family.hostReads.watch(() =>
    probe === false ? undefined : writtenText(store, name),
  );
  const seen = read.value;
  if (
    seen === undefined ||
    (probe ? key.matches(probe, seen ?? '') !== false : (seen ?? '') === (value ?? ''))
  )
    return drifts === 'use' ? { differing: name } : undefined;
  return difference(name, value, fromHost || read.fromHost ? seen && HIDDEN : seen);
}

function inTests(
  store: Datastore,
  { notes = [] }: SignatureInput,
  all: SignatureInputs,
): Difference | undefined {
  for (const { variable, item, present } of notes.flatMap((note) => wordTestIn(note) ?? [])) {
    if (
      !SET_FOR_TASKS.has(variable) &&
      attempt(() => hasWords(store, variable, item)) === !present
    ) {
      const { value = null, fromHost } = store.family.hostReads.watch(() => store.text(variable));
      const planned = all.get(testedName(variable))?.value ?? null;
      return difference(variable, planned, fromHost ? value && HIDDEN : value);
    }
  }
  return undefined;
}

function difference(differing: string, planned: string | null, seen: string | null): Difference {
  return {
    differing,
    values: { planned, seen: seen && (planned === HIDDEN ? HIDDEN : redactCredentials(seen)) },
  };
}
