import type { Command } from '@oclif/core';
import { byText } from '../../common/text.js';
import { oneLine } from '../../common/wording.js';
import { commandName } from '../usage.js';
import type { Names } from '../../api/names.js';

/** Recipes choose their own names, so only words with no shell metacharacters are offered. */
const PLAIN_WORD = /^[\p{L}\p{N}_+.@/:=,-]+$/u;

type Known = Pick<Command.Loadable, 'id' | 'hidden' | 'summary' | 'flags' | 'args' | 'strict'>;
type Flag = Command.Flag.Cached;
type Candidate = readonly [word: string, description?: string];

const bare = (words: Iterable<string>): Candidate[] => [...words].map((word) => [word]);

function subcommands(commands: readonly Known[], words: readonly string[]): Candidate[] {
  const opening = words.map((word) => `${word} `).join('');
  return commands
    .filter(({ id, hidden }) => !hidden && commandName(id).startsWith(opening))
    .map(({ id, summary }) => {
      const [word = '', ...deeper] = commandName(id).slice(opening.length).split(' ');
      return [word, deeper.length > 0 ? undefined : summary];
    });
}

function flagNamed(command: Known, word: string): Flag | undefined {
  return Object.values(command.flags).find(({ name, char, aliases = [] }) =>
    word.startsWith('--')
      ? [name, ...aliases].includes(word.slice(2))
      : /^-[a-zA-Z]+$/.test(word) && word.at(-1) === char,
  );
}

function flagNames(command: Known | undefined): Candidate[] {
  const flags = Object.values(command?.flags ?? {})
    .filter(({ hidden }) => !hidden)
    .flatMap((flag): Candidate[] => [
      [`--${flag.name}`, flag.summary],
      ...(flag.type === 'boolean' && flag.allowNo ? [[`--no-${flag.name}`] as const] : []),
    ]);
  return [...flags, ['--help', 'Show the flags and examples.']];
}

/**
 * The tasks of the targets on the command line, or else of all recipes. They start with do_ only if
 * the user has typed that.
 */
function taskNames(names: Names, words: readonly string[], current: string): Candidate[] {
  const named = words.flatMap((word) => names.get(word) ?? []);
  const tasks = new Set(named.length > 0 ? named : [...new Set(names.values())].flat());
  return bare(
    [...tasks].map((task) => (current.startsWith('do_') ? task : task.replace(/^do_/, ''))),
  );
}

function targetNames(names: Names, current: string): Candidate[] {
  const recipe = current.slice(0, Math.max(0, current.lastIndexOf(':')));
  const tasks = names.get(recipe);
  return bare(tasks ? tasks.map((task) => `${recipe}:${task}`) : names.keys());
}

function flagValues(
  flag: Flag,
  words: readonly string[],
  current: string,
  names: () => Names,
): Candidate[] {
  if (flag.type !== 'option') return [];
  if (flag.options) return bare(flag.options);
  if (flag.helpValue === 'TASK') return taskNames(names(), words, current);
  return flag.name === 'recipe' || flag.name === 'ignore-deps' ? bare(names().keys()) : [];
}

function argumentValues(
  command: Known,
  words: readonly string[],
  current: string,
  names: () => Names,
): Candidate[] {
  const given = words.filter(
    (word, at) =>
      !word.startsWith('-') &&
      !/\.ya?ml$/.test(word) &&
      flagNamed(command, words[at - 1] ?? '')?.type !== 'option',
  );
  const args = Object.values(command.args);
  const arg = args[given.length] ?? (command.strict === false ? args.at(-1) : undefined);
  if (arg?.options) return bare(arg.options);
  if (arg?.name === 'recipe') return bare(names().keys());
  return arg?.name === 'target' ? targetNames(names(), current) : [];
}

function candidates(
  commands: readonly Known[],
  before: readonly string[],
  current: string,
  names: () => Names,
): Candidate[] {
  if (before[0] === 'help') return subcommands(commands, before.slice(1));
  const [command] = commands
    .filter(({ id }) => `${before.join(' ')} `.startsWith(`${commandName(id)} `))
    .sort((a, b) => b.id.length - a.id.length);
  const deeper = subcommands(commands, before);
  if (!command || deeper.length > 0) return current.startsWith('-') ? flagNames(command) : deeper;
  const words = before.slice(command.id.split(':').length);
  const previous = flagNamed(command, words.at(-1) ?? '');
  if (previous?.type === 'option') return flagValues(previous, words, current, names);
  const [, name = '', value = ''] = /^(--[^=]+)=(.*)/.exec(current) ?? [];
  const joined = flagNamed(command, name);
  if (joined) return flagValues(joined, words, value, names).map(([word]) => [`${name}=${word}`]);
  return current.startsWith('-')
    ? flagNames(command)
    : argumentValues(command, words, current, names);
}

/**
 * The completions for the last word, one a line: the word, then a tab and its description. If there
 * are none, the shell offers file names.
 */
export function completions(
  commands: readonly Known[],
  words: readonly string[],
  names: () => Names,
): string[] {
  const current = words.at(-1) ?? '';
  const found = new Map<string, string | undefined>();
  for (const [word, description] of candidates(commands, words.slice(0, -1), current, names))
    if (word.startsWith(current) && PLAIN_WORD.test(word))
      found.set(word, found.get(word) ?? description);
  return [...found]
    .sort(([a], [b]) => byText(a, b))
    .map(([word, description]) => (description ? `${word}\t${oneLine(description)}` : word));
}
