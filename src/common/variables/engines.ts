import type { Variable } from './variable.js';

export const ENGINES: readonly Variable[] = [
  {
    name: 'BAKEBOX_ENGINE_FILES',
    test: 'container/remote.test.js',
    meaning:
      'In the environment: how files reach the [engine](engines.md): `shared`, `translated` or `copied`. By default ' +
      '`auto`, which finds out.',
  },
];
