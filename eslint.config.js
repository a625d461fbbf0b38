import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of src/, in the order data flows. Each may import only from those before it. */
const STAGES = [
  'common',
  'syntax',
  'datastore',
  'container',
  'python',
  'store',
  'fetch',
  'metadata',
  'plan',
  'explain',
  'run',
  'swarm',
  'engine',
  'attest',
  'layers',
  'report',
  'api',
  'ui',
  'server',
  'cli',
  'commands',
];

const layering = STAGES.slice(0, -1).map((stage, index) => ({
  files: [`src/${stage}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${STAGES.slice(index + 1).join('|')})/`,
            message: `src/${stage} may import only from the stages before it.`,
          },
        ],
      },
    ],
  },
}));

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
  ...layering,
);
