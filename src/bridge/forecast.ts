import type { Datastore } from '../datastore/datastore.js';
import type { Answer, Query } from './queries.js';

/*
 * A trip to Python costs more than dozens of reads, and a class's code reads much the same
 * variables in every recipe. So each reply carries a script: what the code did next the last time,
 * with today's answers to its reads. Python follows the script for as long as it does the same
 * things, and says how far it got.
 */

/**
 * One step of a script: a predicted read with its answer, or a predicted write that the later
 * answers do not depend on.
 */
export type ScriptStep = readonly [verb: string, name: string, argument: unknown, answer?: Answer];

const LONGEST_SCRIPT = 48;
const LONGEST_TEXT = 16 * 1024;
const MOST_BRANCHES = 12;
const MOST_STEPS = 200_000;
const VALUE_WRITES = new Set(['set', 'assign', 'append', 'prepend', 'delete']);
const FLAG_WRITES = new Set(['setFlag', 'appendFlag', 'prependFlag', 'deleteFlag']);

/** Thrown when an answer cannot be computed in advance. */
export const UNPREDICTABLE = new Error('unforeseeable');

/** One read or write that Python made, linked to those that followed it in earlier runs. */
class Step {
  #latest: Step | undefined;
  #byAnswer: Map<unknown, Step> | undefined;

  constructor(
    readonly key: string,
    readonly kind: 'read' | 'write' | 'other',
    readonly query: Query,
  ) {}

  /**
   * Code branches on what it reads, so the next step is chosen by the answer, or failing that by
   * whether the answer is truthy.
   */
  after(answer: Answer): Step | undefined {
    return this.#byAnswer?.get(answer) ?? this.#byAnswer?.get(Boolean(answer)) ?? this.#latest;
  }

  learn(answer: Answer, next: Step): void {
    if (this.#latest && this.#latest !== next) this.#byAnswer ??= new Map();
    this.#latest = next;
    if (!this.#byAnswer) return;
    if (
      typeof answer === 'string' &&
      answer.length < 80 &&
      (this.#byAnswer.size < MOST_BRANCHES || this.#byAnswer.has(answer))
    )
      this.#byAnswer.set(answer, next);
    this.#byAnswer.set(Boolean(answer), next);
  }
}

/**
 * Tracks one running piece of Python: the step that it has reached, and the script that it was last
 * sent.
 */
export class Trail {
  last: Step | undefined;
  answer: Answer = null;
  /** The datastore that scripts are for, and Python's handle on it. */
  store: Datastore | undefined;
  handle = 0;
  sent: { readonly step: Step; readonly answer: Answer; readonly fromHost: boolean }[] = [];
  /** See datastore/host-reads.ts. */
  hostReadsAtStart = 0;
}

/**
 * Saves round trips by predicting Python's reads. When a function reads a variable, we also send
 * the variables that it read next on its previous run. That list of reads and answers is called a
 * script.
 */
export class Forecaster {
  readonly #steps = new Map<string, Map<string, Step>>();
  #count = 0;

  /** Notes a read, a change, or anything else that Python did. */
  note(
    trail: Trail,
    kind: Step['kind'],
    query: Query,
    store: Datastore | undefined,
    answer: Answer = null,
  ): void {
    const [verb, name, argument] = query;
    const key =
      `${verb} ${name} ` +
      `${typeof argument === 'string' ? argument : ''}${store && trail.store && store !== trail.store ? ' elsewhere' : ''}`;
    const foreseeable = kind === 'read' || VALUE_WRITES.has(verb) || FLAG_WRITES.has(verb);
    const step = this.#step(
      trail.last?.key ?? '',
      key,
      foreseeable && !key.endsWith(' elsewhere') ? kind : 'other',
      query,
    );
    trail.last?.learn(trail.answer, step);
    trail.last = step;
    trail.answer = answer;
    if (store) trail.store = store;
  }

  /** Advances the trail by the `count` script steps that Python used, and returns them. */
  follow(trail: Trail, count: number): Trail['sent'] {
    const followed = trail.sent.slice(0, count);
    trail.sent = [];
    const reached = followed.at(-1);
    if (reached) [trail.last, trail.answer] = [reached.step, reached.answer];
    return followed;
  }

  /** Builds the next script. `ask` must throw rather than call Python or change anything. */
  script(trail: Trail, ask: (store: Datastore, query: Query) => Answer): ScriptStep[] {
    const script: ScriptStep[] = [];
    const { store } = trail;
    if (!store) return script;
    const changed = new Set<string>();
    let view: Datastore | undefined = store;
    let size = 0;
    let useful = 0;
    const { hostReads } = store.family;
    const { count } = hostReads;
    try {
      for (
        let step = trail.last?.after(trail.answer);
        step && step.kind !== 'other' && script.length < LONGEST_SCRIPT && size < LONGEST_TEXT;
      ) {
        const [verb, name, argument = null] = step.query;
        let answer: Answer = null;
        if (step.kind === 'write') {
          const touched = FLAG_WRITES.has(verb)
            ? [`${name}[${String(argument)}]`, `${name}[]`]
            : store.namesChangedBy(name);
          if (verb === 'delete') touched.push(...store.flagNames(name));
          if (
            store.overridesDependOn(name) ||
            touched.some((each) => store.overridesDependOn(each))
          )
            break;
          for (const each of touched) changed.add(each);
          view = undefined;
          script.push([verb, name, argument]);
        } else {
          answer = ask((view ??= store.guarded(changed, UNPREDICTABLE)), step.query);
          size += typeof answer === 'string' ? answer.length : 0;
          useful = script.push([verb, name, argument, answer]);
        }
        trail.sent.push({ step, answer, fromHost: hostReads.count !== count });
        // A predicted read counts only once Python has made it.
        hostReads.count = count;
        step = step.after(answer);
      }
    } catch {
      // The script ends before a read that needs Python, depends on a change, or fails. Python will
      // ask for it.
      hostReads.count = count;
    }
    script.length = useful;
    return script;
  }

  #step(context: string, key: string, kind: Step['kind'], query: Query): Step {
    let known = this.#steps.get(context);
    if (!known) this.#steps.set(context, (known = new Map()));
    let step = known.get(key);
    if (!step) {
      // Steps for names that only one recipe uses pile up, and are never useful again.
      if (++this.#count % MOST_STEPS === 0) this.#steps.clear();
      known.set(key, (step = new Step(key, kind, query)));
    }
    return step;
  }
}
