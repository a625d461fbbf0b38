import type { Variant } from './names.js';

/** The value of OVERRIDES, and the choices that follow from it. */
export class Overrides {
  static readonly NONE = new Overrides([]);

  readonly list: readonly string[];
  readonly #active: ReadonlySet<string>;

  constructor(list: readonly string[]) {
    this.list = list;
    this.#active = new Set(list);
  }

  allows(conditions: readonly string[]): boolean {
    for (const condition of conditions) if (!this.#active.has(condition)) return false;
    return true;
  }

  activates(variant: Variant): boolean {
    return this.#active.has(variant.suffix) || (variant.overrides.length > 1 && this.allows(variant.overrides));
  }

  choose(variants: readonly Variant[]): Variant | undefined {
    let best: Variant | undefined;
    for (const variant of variants)
      if (this.activates(variant) && (!best || !outranks(this.#rank(best), this.#rank(variant)))) best = variant;
    return best;
  }

  /**
   * OVERRIDES is applied left to right, round after round, and each entry can only take the last override off a name.
   * The variant that is used up last wins. The rank lists the steps at which its overrides come off, latest first.
   */
  #rank(variant: Variant): number[] {
    const steps: number[] = [];
    let remaining = this.allows(variant.overrides) ? variant.overrides : [variant.suffix];
    for (let step = 0; remaining.length > 0; step += 1) {
      const override = this.list[step % this.list.length];
      if (override !== remaining.at(-1)) continue;
      steps.unshift(step);
      remaining = remaining.length === 1 ? [] : remaining.filter((other, index) => index === 0 || other !== override);
    }
    return steps;
  }
}

function outranks(a: readonly number[], b: readonly number[]): boolean {
  const index = a.findIndex((step, i) => step !== b[i]);
  return index >= 0 && (a[index] ?? -1) > (b[index] ?? -1);
}
