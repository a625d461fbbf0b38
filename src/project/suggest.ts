import { closest, distance } from 'fastest-levenshtein';

const MOST_LISTED = 25;

/** A remedy for a name that is not one of `known`. `plural` says what those are. */
export function suggest(name: string, known: readonly string[], plural: string): string {
  if (known.length === 0) return `There are no ${plural}.`;
  const guess = closest(name.toLowerCase(), known);
  if (distance(name.toLowerCase(), guess.toLowerCase()) <= 2) return `Did you mean "${guess}"?`;
  return `The ${plural} are ${known.slice(0, MOST_LISTED).join(', ')}${known.length > MOST_LISTED ? ' and others' : ''}.`;
}
