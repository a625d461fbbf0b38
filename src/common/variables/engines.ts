import type { Variable } from './variable.js';

export const ENGINES: readonly Variable[] = [
  {
    name: 'BAKEBOX_ENGINE_FILES',
    test: 'container/remote.test.js',
    meaning:
      'In the environment: [how files reach containers](engines.md#how-files-reach-containers): ' +
      '`shared`, `translated`, `copied` or `auto` (the default).',
  },
];
