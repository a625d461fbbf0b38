import type { Variable } from './variable.js';

export const DEVELOPMENT: readonly Variable[] = [
  {
    name: 'BAKEBOX_SOURCE',
    suffix: '[<recipe>]',
    meaning:
      'The folder that a recipe is [built from](developing.md#building-from-a-source-tree). `--source` sets it.',
  },
  {
    name: 'EXTERNALSRC',
    meaning:
      'With the class `externalsrc`: the folder that a recipe is [built from](developing.md#building-from-a-source-tree).',
  },
];
