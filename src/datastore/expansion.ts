import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import { LIMITS } from '../common/limits.js';

const REFERENCE = /\$\{[\w+./~:-]+\}/g;
const HAS_REFERENCE = /\$\{[\w+./~:-]+\}/;
// An expression ends at the first } that closes no { of its own, and never spans lines.
const EXPRESSION = /\$\{@(?:\{[^\n]*?\}|[^\n])+?\}/g;

/** What one piece of text used directly while it was expanded. */
export interface Usage {
  readonly references: Set<string>;
  readonly expressions: Set<string>;
}

export interface Resolver {
  /** The expanded value of a variable, or undefined if it has none. */
  reference(name: string): string | undefined;
  /** The result of inline Python, or undefined if the code is cut short by a } inside a string. */
  expression(code: string): string | undefined;
}

/** Expansion failed. `chain` collects the variables on the way out, outermost first. */
export class ExpansionError extends BakeboxError {
  readonly chain: string[] = [];

  /** The diagnostic, told with the variables that led to it. */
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
    return { ...this.diagnostic, message: subject ? `cannot expand ${subject}: ${message}` : message, details: [...details, ...via] };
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
    remedy: 'Look for variables that repeat each other many times over, and keep large data in files.',
  });
}

function substitute(text: string, pattern: RegExp, replacement: (match: string) => string): string {
  let length = text.length;
  return text.replace(pattern, (match) => {
    const result = replacement(match);
    refuseLongValue(length += result.length - match.length);
    return result;
  });
}

/** Replaces `${NAME}` and then `${@code}` until nothing changes. What cannot be resolved stays as written. */
export function expandText(text: string, resolver: Resolver, usage?: Usage): string {
  let current = text;
  for (let round = 0; current.includes('${'); round += 1) {
    if (round > LIMITS.expansionRounds) {
      fail('expansion-rounds', `the text still changes after ${LIMITS.expansionRounds} rounds of expansion`, {
        remedy: 'Look for inline Python that produces more inline Python.',
      });
    }
    const before = current;
    current = substitute(current, REFERENCE, (match) => {
      const name = match.slice(2, -1);
      usage?.references.add(name);
      return resolver.reference(name) ?? match;
    });
    if (current.includes('${@')) current = evaluateExpressions(current, resolver, usage);
    if (current === before) break;
  }
  return current;
}

function evaluateExpressions(text: string, resolver: Resolver, usage: Usage | undefined): string {
  let unreadable = false;
  const result = substitute(text, EXPRESSION, (match) => {
    const code = match.slice(3, -1);
    if (unreadable || HAS_REFERENCE.test(code)) return match;
    const value = resolver.expression(code);
    if (value === undefined) unreadable = true;
    else usage?.expressions.add(code);
    return value ?? match;
  });
  // BitBake leaves every expression of the text alone when one has an unterminated string.
  return unreadable ? text : result;
}
