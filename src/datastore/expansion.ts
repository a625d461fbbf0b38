import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';
import { releaseHas, type Release } from '../common/release.js';
import { findExpressions } from '../syntax/expressions.js';

const REFERENCE = /\$\{[\w+./~:-]+\}/g;
const HAS_REFERENCE = /\$\{[\w+./~:-]+\}/;
/** Limits the characters scanned over all rounds of expansion, so a long text gets fewer rounds. */
const MOST_WORK = 8 * LIMITS.valueLength;

/** What one piece of text used directly while it was expanded. */
export interface Usage {
  readonly references: Set<string>;
  readonly expressions: Set<string>;
}

export interface Resolver {
  readonly release: Release;
  /** The expanded value of a variable, or undefined if it has none. */
  reference(name: string): string | undefined;
  /** The result of inline Python, or undefined if the code is cut short by a } inside a string. */
  expression(code: string): string | undefined;
}

/** Expansion failed. `chain` collects the variables on the way out, outermost first. */
export class ExpansionError extends BakeboxError {
  readonly chain: string[] = [];

  /** The diagnostic, with the chain of variables that led to it. */
  override explained(): Diagnostic {
    const { code, message, details = [] } = this.diagnostic;
    const cycle = code === 'expansion-depth' ? cycleIn(this.chain) : undefined;
    if (cycle) {
      return {
        ...this.diagnostic,
        code: 'self-reference',
        message: `${cycle[0]} refers to itself: ${cycle.join(' -> ')}`,
        remedy: 'Break the cycle. To build on the earlier value, use +=, :append or :=.',
      };
    }
    const subject = this.chain.at(-1);
    const via = this.chain.length > 1 ? [`needed by ${this.chain.slice(0, 20).join(' -> ')}`] : [];
    return {
      ...this.diagnostic,
      message: subject ? `cannot expand ${subject}: ${message}` : message,
      details: [...details, ...via],
    };
  }
}

function cycleIn(chain: readonly string[]): string[] | undefined {
  const end = chain.findIndex((name, index) => chain.indexOf(name) < index);
  return end < 0 ? undefined : chain.slice(chain.indexOf(chain[end] ?? ''), end + 1);
}

export function refuseLongValue(length: number): void {
  if (length <= LIMITS.valueLength) return;
  throw new ExpansionError({
    code: 'expansion-size',
    message: `the value grows past the limit of ${LIMITS.valueLength / 2 ** 20} Mi characters`,
    remedy:
      'Look for variables that repeat each other many times over, and keep large data in files.',
  });
}

/**
 * Replaces `${NAME}` and then `${@code}` until nothing changes. What cannot be resolved stays as
 * written.
 */
export function expandText(text: string, resolver: Resolver, usage?: Usage): string {
  let current = text;
  const spent = { characters: 0, expressions: 0 };
  for (let round = 0; current.includes('${'); round += 1) {
    if (round > LIMITS.expansionRounds || (spent.characters += current.length) > MOST_WORK) {
      fail('expansion-rounds', `the text still changes after ${round} rounds of expansion`, {
        remedy: 'Look for inline Python that produces more inline Python.',
      });
    }
    const before = current;
    current = replaceReferences(current, resolver, usage);
    if (current.includes('${@')) current = evaluateExpressions(current, resolver, usage, spent);
    if (current === before) break;
  }
  return current;
}

function replaceReferences(text: string, resolver: Resolver, usage: Usage | undefined): string {
  let length = text.length;
  return text.replace(REFERENCE, (match) => {
    const name = match.slice(2, -1);
    usage?.references.add(name);
    const value = resolver.reference(name) ?? match;
    refuseLongValue((length += value.length - match.length));
    return value;
  });
}

function evaluateExpressions(
  text: string,
  resolver: Resolver,
  usage: Usage | undefined,
  spent: { expressions: number },
): string {
  let result = '';
  let done = 0;
  const allowsBraces = releaseHas(resolver.release, 'bracesInInlinePython');
  for (const [start, end] of findExpressions(text, allowsBraces)) {
    const code = text.slice(start + 3, end - 1);
    if (HAS_REFERENCE.test(code)) continue;
    if (++spent.expressions > LIMITS.expressionsPerValue) {
      fail(
        'expansion-count',
        `the value needs more than ${LIMITS.expressionsPerValue} inline expressions`,
        {
          remedy:
            'Look for inline Python that produces more inline Python, or do the work in one def function.',
        },
      );
    }
    const value = resolver.expression(code);
    // BitBake leaves every expression of the text alone when one has an unterminated string.
    if (value === undefined) return text;
    usage?.expressions.add(code);
    result += text.slice(done, start) + value;
    done = end;
    refuseLongValue(result.length + text.length - done);
  }
  return result + text.slice(done);
}
