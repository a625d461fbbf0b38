import { BakeboxError, diagnosticOf, formatPosition } from '../../common/diagnostic.js';
import { byText } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';
import {
  assignmentLine,
  functionText,
  isFlagOn,
  isFunction,
  isPython,
  isUnexported,
} from '../../datastore/shell.js';
import type { Change, Value } from '../../datastore/value.js';
import { SkipRecipe } from '../../bridge/errors.js';

// Variables as text, with their history: the output of `bitbake -e`.

type Describe = (value: Value) => string;

const commented = (text: string, indent: string): string =>
  `#${indent}${text.replaceAll('\n', `\n#${indent}`)}`;

function changeLines(
  { operation, flag, value, position }: Change,
  describe: Describe,
  prefix = '',
): string[] {
  const place = position ? ` ${formatPosition({ file: position.file, line: position.line })}` : '';
  return [
    `#   ${prefix}${operation}${place}`,
    commented(`${flag === undefined ? '' : `[${flag}] `}"${describe(value)}"`, '     '),
  ];
}

export function historyLines(store: Datastore, name: string, describe: Describe): string[] {
  const entry = store.table.find(name);
  const changes = [
    ...(entry?.history ?? []).map((change) => changeLines(change, describe)),
    ...(entry?.variants ?? []).flatMap((variant) =>
      (store.table.find(variant.name)?.history ?? [])
        .filter(({ flag }) => flag === undefined)
        .map((change) => changeLines(change, describe, `override[${variant.suffix}]:`)),
    ),
  ];
  const lines = [
    '#',
    `# $${name}${changes.length > 1 ? ` [${changes.length} operations]` : ''}`,
    ...changes.flat(),
  ];
  if (changes.length !== 1)
    lines.push('# pre-expansion value:', commented(`"${describe(store.get(name, false))}"`, '   '));
  return lines;
}

/** The assignment or function definition, after its history. Nothing for a name with neither. */
export function variableLines(store: Datastore, name: string, describe: Describe): string[] {
  if (isFunction(store, name) && isPython(store, name)) {
    const body = describe(store.get(name, false));
    return ['', body.startsWith('def ') ? body : `python ${name} () {\n${body}}`];
  }
  const value = store.get(name);
  if (isFunction(store, name))
    return value === null ? [] : [functionText(store, name, describe(value))];
  const history = historyLines(store, name, describe);
  if (isUnexported(store, name)) return [...history, `unset ${name}`];
  return value === null
    ? history
    : [
        ...history,
        assignmentLine(
          store.expand(name),
          describe(value),
          isFlagOn(store, name, 'export'),
          store.family.release,
        ),
      ];
}

export function environmentText(
  store: Datastore,
  files: readonly string[],
  describe: Describe,
): string {
  const rank = (name: string): number =>
    isFunction(store, name) ? 1 + Number(isPython(store, name)) : 0;
  const names = store
    .keys()
    .filter((name) => !name.startsWith('__'))
    .map((name) => [rank(name), name] as const)
    .sort(([a, first], [b, second]) => a - b || byText(first, second));
  const variables = names.flatMap(([, name]) => {
    try {
      return variableLines(store, name, describe);
    } catch (error) {
      if (
        !(error instanceof SkipRecipe) &&
        (!(error instanceof BakeboxError) || error.diagnostic.code === 'python-ended')
      )
        throw error;
      return [
        commented(
          `expansion of ${name} threw: ${error instanceof SkipRecipe ? error.message : diagnosticOf(error).message}`,
          ' ',
        ),
      ];
    }
  });
  return [
    '#',
    '# INCLUDE HISTORY:',
    '#',
    ...files.map((file) => `# ${file}`),
    ...variables,
    '',
  ].join('\n');
}
