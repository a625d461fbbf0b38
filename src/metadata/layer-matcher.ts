import { pythonRegex } from '../common/python-regex.js';
import { byText } from '../common/text.js';

/**
 * Finds the layer whose BBFILE_PATTERN matches the start of a path. As in BitBake, the patterns are
 * tried in reverse alphabetical order, which puts `^/meta/inner/` before `^/meta/`.
 */
export function layerMatcher<T extends { readonly pattern: string }>(
  layers: readonly T[],
): (file: string) => T | undefined {
  const patterns = layers
    .filter(({ pattern }) => pattern)
    .sort((a, b) => byText(b.pattern, a.pattern))
    .map((layer) => [layer, pythonRegex(layer.pattern, 'match')] as const);
  return (file) => patterns.find(([, pattern]) => file.search(pattern) >= 0)?.[0];
}
