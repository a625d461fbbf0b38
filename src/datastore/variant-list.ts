import type { Variant } from './names.js';

/**
 * A variable can have an override for every recipe, and searching such a list for each new one
 * takes quadratic time.
 */
const LONGEST_SEARCHED = 32;

const indexes = new WeakMap<readonly Variant[], Set<string>>();

export function hasVariant(variants: readonly Variant[], name: string): boolean {
  if (variants.length <= LONGEST_SEARCHED) return variants.some((variant) => variant.name === name);
  let names = indexes.get(variants);
  if (!names) indexes.set(variants, (names = new Set(variants.map((variant) => variant.name))));
  return names.has(name);
}

/**
 * Copies of a datastore share their lists, so this gives a new one. It takes over the old one's
 * index.
 */
export function withVariant(variants: readonly Variant[], variant: Variant): readonly Variant[] {
  const longer = variants.concat(variant);
  const names = indexes.get(variants);
  indexes.delete(variants);
  if (names) indexes.set(longer, names.add(variant.name));
  return longer;
}
