import fs from 'node:fs';
import path from 'node:path';
import { Args, Flags, type Command } from '@oclif/core';
import { fail } from '../common/diagnostic.js';
import type { Invocation } from './invocation.js';

/**
 * For help and completion. `withChosenProject` takes it off the command line before that is parsed.
 */
export const projectFlag = {
  project: Flags.string({
    helpValue: 'FILE[:FILE…]',
    summary:
      'Use these kas files, or this bakebox.yaml or folder. By default BAKEBOX_PROJECT, or the project around you.',
  }),
};

/**
 * For a command that has no argument of its own. Without this, oclif would take `kas.yml` for a
 * subcommand.
 */
export const projectArgument = {
  files: Args.string({ description: 'kas files, joined with colons.' }),
};

/** `withChosenProject` has removed any kas files, so an argument that is left is a mistake. */
export function refuseOtherArgument({ files }: { files?: string }): void {
  if (files !== undefined)
    fail('usage', `unexpected argument ${files}`, { remedy: 'Only kas files can be named here.' });
}

/** `layers` hands its words on to a subcommand, and the others name files for another purpose. */
const NO_PROJECT_ARGUMENT = ['layers', 'init', 'diffsigs'];

type Definition = Pick<Command.Class, 'id' | 'flags'>;

function takesValue(word: string, { flags = {} }: Definition): boolean {
  return Object.entries(flags).some(
    ([name, { type, char, aliases = [] }]) =>
      type === 'option' &&
      (word.startsWith('--')
        ? [name, ...aliases].includes(word.slice(2))
        : /^-[a-zA-Z]+$/.test(word) && word.at(-1) === char),
  );
}

function namesFiles(word: string, { id }: Definition, cwd: string): boolean {
  const files = word.split(':');
  if (!files.every((file) => /\.(ya?ml|json)$/.test(file))) return false;
  if (id === 'build' || id === 'lock' || !word.endsWith('.json')) return true;
  // Other commands read and write JSON of their own.
  const last = path.resolve(cwd, files.at(-1) ?? '');
  return (
    Boolean(fs.statSync(last, { throwIfNoEntry: false })?.isFile()) &&
    /"header"\s*:/.test(fs.readFileSync(last, 'utf8'))
  );
}

/** Where the command line names a project: the index, the number of words, and the value. */
function findChoice(
  argv: readonly string[],
  command: Definition,
  cwd: string,
): [number, number, string] | undefined {
  const words = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
  const flag = words.findIndex((word) => /^--project(=|$)/.test(word));
  if (words[flag] === '--project') return [flag, 2, words[flag + 1] ?? ''];
  if (flag >= 0) return [flag, 1, words[flag]?.slice('--project='.length) ?? ''];
  const at = words.findIndex(
    (word, index) =>
      !word.startsWith('-') &&
      !takesValue(words[index - 1] ?? '', command) &&
      namesFiles(word, command, cwd),
  );
  return at < 0 ? undefined : [at, 1, words[at] ?? ''];
}

/**
 * Moves `--project FILES`, or an argument such as `a.yml:b.yml`, from the command line into the
 * invocation's `project`.
 */
export function withChosenProject(
  argv: string[],
  command: Definition,
  invocation: Invocation,
): [string[], Invocation] {
  const choice = NO_PROJECT_ARGUMENT.includes(command.id)
    ? undefined
    : findChoice(argv, command, invocation.cwd);
  if (!choice) return [argv, invocation];
  const [at, count, files] = choice;
  const rest = argv.toSpliced(at, count);
  if (files === '' || files.startsWith('-'))
    fail('usage', '--project needs a value', { remedy: 'Write --project kas.yml.' });
  const second = findChoice(rest, command, invocation.cwd)?.[2];
  if (second !== undefined)
    fail('usage', 'more than one project is named', {
      remedy: `To merge kas files, join them with a colon: ${files}:${second}`,
    });
  return [rest, { ...invocation, project: files }];
}
