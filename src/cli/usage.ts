import type { Interfaces } from '@oclif/core';
import type { Diagnostic } from '../common/diagnostic.js';
import { didYouMean } from '../plan/report.js';

type FlagTable = Readonly<Record<string, { readonly hidden?: boolean; readonly aliases?: readonly string[] }>>;

export const spoken = (id: string): string => id.replaceAll(':', ' ');

export function flagsLike(typed: string, flags: FlagTable | undefined): string[] {
  const names = Object.entries(flags ?? {}).flatMap(([name, { hidden, aliases = [] }]) => (hidden ? [] : [name, ...aliases]));
  return didYouMean(typed.replace(/=.*/s, ''), [...names, 'help'].map((name) => `--${name}`));
}

/** What oclif found wrong with a command line, in Bakebox's form. */
export function usageError(error: Error, id: string, flags: FlagTable | undefined): Diagnostic {
  const message = error.message.replace(/\nSee more help with --help/, '');
  const unknown = 'flags' in error && Array.isArray(error.flags) ? error.flags as string[] : [];
  const [, value, choices] = /^Expected (?:--[\w-]+=)?(.*) to be one of: (.*)/.exec(message) ?? [];
  const details = value && choices ? didYouMean(value, choices.split(', ')) : unknown.flatMap((flag) => flagsLike(flag, flags));
  return { code: 'usage', message, details, remedy: `See \`bakebox ${spoken(id)} --help\`.` };
}

/** oclif joins all the words of an unknown command with colons, its arguments too. */
export function unknownCommand(id: string, config: Interfaces.Config): Diagnostic {
  const words = id.split(':');
  const names = config.commands.filter(({ hidden }) => !hidden).map((command) => spoken(command.id));
  const inTopic = words.length > 1 && names.some((name) => name.startsWith(`${words[0]} `));
  const typed = words.slice(0, inTopic ? 2 : 1).join(' ');
  const subcommands = names.filter((name) => name.endsWith(` ${typed}`));
  const like = didYouMean(typed, names.filter((name) => name.includes(' ') === inTopic));
  return {
    code: 'usage',
    message: `command ${typed} not found`,
    details: subcommands.length > 0 ? [`did you mean ${subcommands.join(', ')}?`] : like,
    remedy: 'See `bakebox --help`. To build a recipe, run `bakebox build RECIPE`.',
  };
}
