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
    return (
      this.#active.has(variant.suffix) ||
      (variant.overrides.length > 1 && this.allows(variant.overrides))
    );
  }

  choose(variants: readonly Variant[]): Variant | undefined {
    let best: Variant | undefined;
    let bestRank: readonly number[] = [];
    for (const variant of variants) {
      const rank = this.activates(variant) ? this.#rank(variant) : undefined;
      if (rank && !outranks(bestRank, rank)) [best, bestRank] = [variant, rank];
    }
    return best;
  }

  /**
   * OVERRIDES is applied left to right, round after round, and each entry can only take the last
   * override off a name. The variant that is used up last wins. The rank lists the steps at which
   * its overrides come off, latest first. As in BitBake they come off as text, so `A:x:arm64:arm`
   * is left with `x64` and never applies.
   */
  #rank({ suffix, overrides }: Variant): number[] | undefined {
    if (overrides.length === 1) return [this.list.indexOf(suffix)];
    const separator = suffix.charAt(overrides[0]?.length ?? 0);
    const steps: number[] = [];
    let remaining = suffix;
    for (let step = 0; step <= (steps[0] ?? 0) + this.list.length; step += 1) {
      const override = this.list[step % this.list.length];
      if (remaining === override) return [step, ...steps];
      if (!remaining.endsWith(separator + override)) continue;
      steps.unshift(step);
      remaining = remaining.replaceAll(separator + override, '');
    }
    return undefined;
  }
}

function outranks(a: readonly number[], b: readonly number[]): boolean {
  const index = a.findIndex((step, i) => step !== b[i]);
  return index >= 0 && (a[index] ?? -1) > (b[index] ?? -1);
}
