import type { Interfaces } from '@oclif/core';
import type { Diagnostic } from '../common/diagnostic.js';
import { didYouMean, namesLike, suggestionLine } from '../common/suggestions.js';

type FlagTable = Readonly<
  Record<string, { readonly hidden?: boolean; readonly aliases?: readonly string[] }>
>;

export const commandName = (id: string): string => id.replaceAll(':', ' ');

const isTopic = (id: string, { commandIDs }: Interfaces.Config): boolean =>
  commandIDs.some((other) => other.startsWith(`${id}:`));

export function flagsLike(typed: string, flags: FlagTable | undefined): string[] {
  const names = Object.entries(flags ?? {}).flatMap(([name, { hidden, aliases = [] }]) =>
    hidden ? [] : [name, ...aliases],
  );
  return didYouMean(
    typed.replace(/=.*/s, ''),
    [...names, 'help'].map((name) => `--${name}`),
  );
}

/** Suggestions for a mistyped subcommand of `topic`, or for a top-level command if it is empty. */
function commandsLike(typed: string, topic: string, { commands }: Interfaces.Config): string[] {
  const opening = topic && `${topic} `;
  const names = commands.filter(({ hidden }) => !hidden).map(({ id }) => commandName(id));
  const words = names
    .filter((name) => name.startsWith(opening))
    .map((name) => name.slice(opening.length).split(' ')[0] ?? '');
  const misplaced = names.filter((name) => name.endsWith(` ${typed}`));
  return suggestionLine(
    misplaced.length > 0 ? misplaced : namesLike(typed, words).map((word) => opening + word),
  );
}

const listIn = (error: Error, key: string): string[] => {
  const value: unknown = Reflect.get(error, key);
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
};

/** What oclif found wrong with a command line, in Bakebox's form. */
export function usageError(
  error: Error,
  id: string,
  flags: FlagTable | undefined,
  config: Interfaces.Config,
): Diagnostic {
  const message = error.message.replace(/\nSee more help with --help/, '');
  const [, value, choices] = /^Expected (?:--[\w-]+=)?(.*) to be one of: (.*)/.exec(message) ?? [];
  const [unexpected] = listIn(error, 'args');
  const details = [
    ...(value && choices ? didYouMean(value, choices.split(', ')) : []),
    ...listIn(error, 'flags').flatMap((flag) => flagsLike(flag, flags)),
    ...(unexpected && isTopic(id, config) ? commandsLike(unexpected, commandName(id), config) : []),
  ];
  return { code: 'usage', message, details, remedy: `See \`bakebox ${commandName(id)} --help\`.` };
}

/** oclif joins all the words of an unknown command with colons, its arguments too. */
export function unknownCommand(id: string, config: Interfaces.Config): Diagnostic {
  const [first = '', second] = id.split(':');
  const [topic, typed] =
    second !== undefined && isTopic(first, config) ? [first, second] : ['', first];
  return {
    code: 'usage',
    message: `command ${`${topic} ${typed}`.trim()} not found`,
    details: commandsLike(typed, topic, config),
    remedy: 'See `bakebox --help`. To build a recipe, run `bakebox build RECIPE`.',
  };
}
