import { closest, distance } from 'fastest-levenshtein';
import { fail } from '../diagnostic.js';
import { FETCHING } from './fetching.js';
import { INTERFACE } from './interface.js';
import { LAYERS } from './layers.js';
import { OWN } from './own.js';
import { PROJECTS } from './projects.js';
import { RECIPES } from './recipes.js';
import { SIGNATURES } from './signatures.js';
import { TASKS } from './tasks.js';
import { TEAM_CACHE } from './team-cache.js';
import { RESOURCES } from './resources.js';
import { DELIVERABLES } from './deliverables.js';
import { DEVELOPMENT } from './development.js';
import { ENGINES } from './engines.js';
import { SWARM } from './swarm.js';
import type { Variable } from './variable.js';

const TOPICS: Readonly<Record<string, readonly Variable[]>> = {
  'Configuration and layers': LAYERS,
  'Recipes and dependencies': RECIPES,
  'Running tasks': TASKS,
  'Signatures, stamps and restoring': SIGNATURES,
  'Environment, logs and the server': INTERFACE,
  Fetching: FETCHING,
  "Bakebox's own": OWN,
  'Projects and kas files': PROJECTS,
  'The team cache': TEAM_CACHE,
  'Limits on tasks': RESOURCES,
  'Root file systems and bills of materials': DELIVERABLES,
  'Working on a recipe': DEVELOPMENT,
  'Container engines': ENGINES,
  'Docker Swarm': SWARM,
};

export const VARIABLES: readonly Variable[] = Object.values(TOPICS).flat();

const namesOf = ({ name, formerly }: Variable): string[] => (formerly ? [name, formerly] : [name]);

/**
 * Also finds a name that carries a suffix or overrides, such as PREFERRED_VERSION_foo or
 * RDEPENDS:${PN}.
 */
export function findVariable(written: string): Variable {
  const candidates = VARIABLES.flatMap((variable) =>
    namesOf(variable).map((name) => ({ name, variable })),
  );
  const [found] = candidates
    .filter(({ name, variable }) => {
      const rest = written.startsWith(name) ? written.slice(name.length) : undefined;
      return rest === '' || (variable.suffix ? /^[_:[]/ : /^([:[]|_[a-z$])/).test(rest ?? '');
    })
    .sort((a, b) => b.name.length - a.name.length);
  if (found) return found.variable;
  const guess = closest(
    written.toUpperCase(),
    candidates.map(({ name }) => name),
  );
  return fail('unknown-variable', `${written} is not one of the variables that Bakebox documents`, {
    details:
      distance(written.toUpperCase(), guess) <= Math.min(3, written.length / 3)
        ? [`did you mean ${guess}?`]
        : [],
    remedy: `If a layer defines it, try \`bakebox getvar -f doc ${written}\`.`,
  });
}

/** For a terminal. */
export function describeVariable({
  name,
  suffix = '',
  formerly,
  meaning,
  differs,
}: Variable): string {
  const paragraph = (text: string): string =>
    text
      .replace(/\[([^\]]+)\]\(([\w-]+\.md)[^)]*\)/g, '$1 (docs/$2)')
      .replace(/(.{1,96}|\S+)(?: |$)/g, '  $1\n');
  const title = `${name}${suffix}${formerly ? ` (formerly ${formerly})` : ''}`;
  return `${title}\n${paragraph(meaning)}${differs ? `\n${paragraph(differs)}` : ''}`;
}

/** The text of docs/variables.md. */
export function variablesPage(): string {
  const row = (...cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  const table = (
    heading: string,
    variables: readonly Variable[],
    text: (variable: Variable) => string,
  ): string =>
    `${row('variable', heading)}|---|---|\n${variables
      .map((variable) => {
        const { name, suffix = '', formerly } = variable;
        return row(
          `\`${name}${suffix}\`${formerly ? `, formerly \`${formerly}\`` : ''}`,
          text(variable),
        );
      })
      .join('')}`;
  return [
    '# Variables\n',
    '<!-- Made from src/common/variables/ by `npm run docs`. -->\n',
    "This page lists the variables in the glossary of BitBake's manual, and others that you are likely\n" +
      'to set. `bakebox getvar --doc NAME` prints one entry. In the [legacy dialect](language.md#dialects),\n' +
      'write `RDEPENDS_<package>` for `RDEPENDS:<package>`. Former names work too, except with a core layer\n' +
      'from kirkstone on.\n',
    ...Object.entries(TOPICS).map(
      ([title, variables]) =>
        `## ${title}\n\n${table('meaning', variables, ({ meaning }) => meaning)}`,
    ),
    `## Differences from BitBake and its glossary\n\n${table(
      'difference',
      VARIABLES.filter(({ differs }) => differs),
      ({ differs = '' }) => differs,
    )}`,
  ].join('\n');
}
