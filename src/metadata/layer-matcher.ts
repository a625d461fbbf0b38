import { pythonRegex } from '../common/python-regex.js';

/** Finds the first layer whose BBFILE_PATTERN matches the start of a path. */
export function layerMatcher<T extends { readonly pattern: string }>(layers: readonly T[]): (file: string) => T | undefined {
  const patterns = layers.filter(({ pattern }) => pattern).map((layer) => [layer, pythonRegex(layer.pattern, 'match')] as const);
  return (file) => patterns.find(([, pattern]) => file.search(pattern) >= 0)?.[0];
}
