import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import imports from './scripts/lint-imports.mjs';

/** The folders of src/. Each may import only from those before it. */
const order = [
  'common',
  'syntax',
  'datastore',
  'inputs',
  'container',
  'store',
  'services',
  'bridge',
  'project',
  'metadata',
  'plan',
  'reuse',
  'run',
  'explain',
  'swarm',
  'engine',
  'tools',
  'api',
  'ui',
  'report',
  'server',
  'cli',
  'commands',
];

/** Commands reach the engine only through api/. */
const front = ['common', 'api', 'ui', 'report', 'server', 'cli'];
const only = { cli: front, commands: front };

export default tseslint.config(
  { ignores: ['dist', '**/build/'] },
  js.configs.recommended,
  {
    files: ['**/*.ts'],
    extends: [tseslint.configs.strict],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      'max-len': [
        'error',
        {
          code: 100,
          ignoreUrls: true,
          ignoreStrings: true,
          ignoreTemplateLiterals: true,
          ignoreRegExpLiterals: true,
        },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { imports },
    rules: { 'imports/layers': ['error', { order, only }], 'imports/no-cycle': 'error' },
  },
);
