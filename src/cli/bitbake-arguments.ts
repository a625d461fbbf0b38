import { parseArgs } from 'node:util';
import { Flags, type Interfaces } from '@oclif/core';
import { fail, messageOf } from '../common/diagnostic.js';
import { buildFlags } from './build-flags.js';
import { junitFlag } from './output-flags.js';
import { flagsLike } from './usage.js';

export const bitbakeFlags = {
  ...buildFlags,
  ...junitFlag,
  environment: Flags.boolean({
    char: 'e',
    summary: 'Show the variables of the configuration or of one recipe, with their history.',
  }),
  graphviz: Flags.boolean({
    char: 'g',
    summary: 'Write task-depends.dot and pn-buildlist for the targets.',
  }),
  'show-versions': Flags.boolean({
    char: 's',
    summary: 'Show the latest and preferred version of every recipe.',
  }),
  'parse-only': Flags.boolean({ char: 'p', summary: 'Parse the recipes, and stop.' }),
  'dump-signatures': Flags.string({
    char: 'S',
    multiple: true,
    helpValue: 'HANDLER',
    summary:
      'Write out signature data and run nothing: none, printdiff, or a word for the handler.',
  }),
  'revisions-changed': Flags.boolean({
    summary: 'Exit with 1 if a floating source revision has moved since it was last looked up.',
  }),
  ui: Flags.string({
    char: 'u',
    helpValue: 'NAME',
    summary: 'knotty, plain, teamcity or json. By default BITBAKE_UI, or knotty.',
  }),
  'log-domains': Flags.string({
    char: 'l',
    multiple: true,
    helpValue: 'DOMAIN',
    summary: 'Show the debug messages of BitBake.DOMAIN.',
  }),
  'write-log': Flags.string({
    char: 'w',
    helpValue: 'FILE',
    summary: 'Write every event there as a line of JSON. "" picks a name.',
  }),
  profile: Flags.string({ char: 'P', helpValue: 'PART', summary: 'Accepted and ignored.' }),
  'idle-timeout': Flags.string({
    char: 'T',
    helpValue: 'SECONDS',
    summary: 'Use the server, and have it exit after this long without a command; -1 for never.',
  }),
  'remote-server': Flags.string({ helpValue: 'ADDRESS', summary: 'In place of BBSERVER.' }),
  bind: Flags.string({ char: 'B', helpValue: 'ADDRESS', summary: 'The same.' }),
  token: Flags.string({ hidden: true }),
  'observe-only': Flags.boolean({ hidden: true }),
  'server-only': Flags.boolean({
    summary: 'Start the memory-resident server, and do nothing else.',
  }),
  'status-only': Flags.boolean({ summary: 'Exit with 0 if the server is running, and 1 if not.' }),
  'kill-server': Flags.boolean({ char: 'm', summary: 'Stop the server.' }),
  version: Flags.boolean({ summary: 'Show the version.' }),
  help: Flags.boolean({ char: 'h', summary: 'Show this help.' }),
};

export type BitbakeFlags = Partial<Interfaces.InferredFlags<typeof bitbakeFlags>>;

/**
 * Parses as BitBake does, which oclif does not: a flag may be repeated, and a long one shortened to
 * a unique prefix.
 */
export function parseBitbakeArguments(argv: readonly string[]): {
  flags: BitbakeFlags;
  targets: string[];
} {
  const options = Object.fromEntries(
    Object.entries(bitbakeFlags).map(([name, flag]) => [
      name,
      {
        type: flag.type === 'boolean' ? ('boolean' as const) : ('string' as const),
        multiple: flag.type === 'option' && Boolean(flag.multiple),
        ...(flag.char ? { short: flag.char } : {}),
      },
    ]),
  );
  // Node would take a negative number for a flag.
  const negative = (arg: string | undefined): boolean => /^-\d+(\.\d+)?$/.test(arg ?? '');
  const joined = argv.flatMap((arg, at) => {
    if (negative(argv[at + 1]) && /^-\D/.test(arg))
      return `${arg}${arg.startsWith('--') ? '=' : ''}${argv[at + 1]}`;
    return negative(arg) && /^-\D/.test(argv[at - 1] ?? '') ? [] : arg;
  });
  const args = joined.map((arg) =>
    arg.replace(/^--([\w-]+)/, (whole, prefix: string) => {
      const matches =
        prefix in options ? [] : Object.keys(options).filter((name) => name.startsWith(prefix));
      return matches.length === 1 ? `--${matches[0]}` : whole;
    }),
  );
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    return { flags: values as BitbakeFlags, targets: positionals };
  } catch (error) {
    const [message = ''] = messageOf(error).split('. To specify');
    const unknown = /^Unknown option '(.+)'/.exec(message)?.[1];
    return fail('usage', message, {
      details: unknown ? flagsLike(unknown, bitbakeFlags) : [],
      remedy: 'See `bakebox bitbake --help`.',
    });
  }
}
