import { parseArgs } from 'node:util';
import { Flags, type Interfaces } from '@oclif/core';
import { fail, messageOf } from '../common/diagnostic.js';
import { buildFlags } from './build-flags.js';

export const bitbakeFlags = {
  ...buildFlags,
  environment: Flags.boolean({ char: 'e', summary: 'Show the variables of the configuration or of one recipe, with their history.' }),
  graphviz: Flags.boolean({ char: 'g', summary: 'Write task-depends.dot and pn-buildlist for the targets.' }),
  'show-versions': Flags.boolean({ char: 's', summary: 'Show the latest and preferred version of every recipe.' }),
  'parse-only': Flags.boolean({ char: 'p', summary: 'Parse the recipes, and stop.' }),
  'dump-signatures': Flags.string({
    char: 'S', multiple: true, helpValue: 'HANDLER', summary: 'Write out signature data and run nothing: none, printdiff, or a word for the handler.',
  }),
  ui: Flags.string({ char: 'u', helpValue: 'NAME', summary: 'The user interface. By default BITBAKE_UI, or knotty.' }),
  'kill-server': Flags.boolean({ char: 'm', summary: 'Stop the memory-resident server.' }),
  version: Flags.boolean({ summary: 'Show the version.' }),
  help: Flags.boolean({ char: 'h', summary: 'Show this help.' }),
};

export type BitbakeFlags = Partial<Interfaces.InferredFlags<typeof bitbakeFlags>>;

/** Parses as BitBake does, which oclif does not: a flag may be repeated, and a long one shortened to a unique prefix. */
export function parseBitbakeArguments(argv: readonly string[]): { flags: BitbakeFlags; targets: string[] } {
  const options = Object.fromEntries(Object.entries(bitbakeFlags).map(([name, flag]) => [name, {
    type: flag.type === 'boolean' ? 'boolean' as const : 'string' as const,
    multiple: flag.type === 'option' && Boolean(flag.multiple),
    ...flag.char ? { short: flag.char } : {},
  }]));
  const args = argv.map((arg) => arg.replace(/^--([\w-]+)/, (whole, prefix: string) => {
    const matches = prefix in options ? [] : Object.keys(options).filter((name) => name.startsWith(prefix));
    return matches.length === 1 ? `--${matches[0]}` : whole;
  }));
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    return { flags: values as BitbakeFlags, targets: positionals };
  } catch (error) {
    return fail('usage', messageOf(error).split('. To specify')[0] ?? '', { remedy: 'See `bakebox bitbake --help`.' });
  }
}
