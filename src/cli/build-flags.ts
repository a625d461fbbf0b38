import { Flags, type Interfaces } from '@oclif/core';
import { fail } from '../common/diagnostic.js';
import type { BuildOptions } from '../api/types.js';
import { executorFlag, type OpenOptions } from './command.js';

const repeatable = { multiple: true, multipleNonGreedy: true } as const;

export const configurationFlags = {
  ...executorFlag,
  read: Flags.string({
    ...repeatable,
    char: 'r',
    helpValue: 'FILE',
    summary: 'Read this file before bitbake.conf.',
  }),
  postread: Flags.string({
    ...repeatable,
    char: 'R',
    helpValue: 'FILE',
    summary: 'Read this file after bitbake.conf.',
  }),
};

export const planFlags = {
  ...configurationFlags,
  cmd: Flags.string({
    char: 'c',
    helpValue: 'TASK',
    summary: 'The task to run for targets that name none. By default "build".',
  }),
  buildfile: Flags.string({
    char: 'b',
    helpValue: 'FILE',
    summary: 'Use this one recipe file, without its dependencies.',
  }),
  runall: Flags.string({
    ...repeatable,
    helpValue: 'TASK',
    summary: 'Run this task for every recipe that the targets involve.',
  }),
  runonly: Flags.string({
    ...repeatable,
    helpValue: 'TASK',
    summary: 'Run this task wherever the targets need it, and nothing after it.',
  }),
  'ignore-deps': Flags.string({
    ...repeatable,
    char: 'I',
    helpValue: 'NAME',
    summary: 'Assume that this dependency is provided.',
  }),
  continue: Flags.boolean({
    char: 'k',
    aliases: ['keep-going'],
    summary: 'After a failure, go on with all that does not depend on it.',
  }),
};

/** BitBake's build flags, which `build` and `bitbake` share. */
export const buildFlags = {
  ...planFlags,
  force: Flags.boolean({ char: 'f', summary: "Run the targets' task even if it is current." }),
  'clear-stamp': Flags.string({
    char: 'C',
    helpValue: 'TASK',
    summary: 'Force this task, then build the targets as usual.',
  }),
  'dry-run': Flags.boolean({ char: 'n', summary: 'Say what would run and why, and run nothing.' }),
  'no-setscene': Flags.boolean({
    summary: 'Restore nothing, and build whatever was restored before.',
  }),
  'skip-setscene': Flags.boolean({ summary: 'Restore nothing new.' }),
  'setscene-only': Flags.boolean({ summary: 'Restore what is stored, and run nothing.' }),
  'fail-on-miss': Flags.boolean({
    summary: 'Fail if any result is not in the cache, and say why. With -n, nothing is run.',
  }),
  locked: Flags.boolean({
    summary: 'Fail if an image or a revision is not pinned in bakebox.lock.',
  }),
  verbose: Flags.boolean({ char: 'v', summary: "Show tasks' commands and output." }),
  debug: Flags.boolean({ char: 'D', summary: 'Show debug messages; more with -DD and -DDD.' }),
  quiet: Flags.boolean({ char: 'q', summary: 'Show less; still less with -qq and -qqq.' }),
};

export type BuildFlags = Partial<Interfaces.InferredFlags<typeof buildFlags>>;

/** Each may be given several times, or with commas. */
const listed = (values: string | readonly string[] | undefined): string[] | undefined =>
  values === undefined
    ? undefined
    : [values]
        .flat()
        .flatMap((value) => value.split(','))
        .filter(Boolean);

/** How often a flag was given, as in -qq. */
export function occurrences(argv: readonly string[], letter: string, name: string): number {
  const isLong = (arg: string): boolean => arg.length > '--d'.length && `--${name}`.startsWith(arg);
  const letters = (arg: string): string => /^-([fknvDqegspm]+)/.exec(arg)?.[1] ?? '';
  return argv.reduce(
    (sum, arg) => sum + (isLong(arg) ? 1 : letters(arg).split(letter).length - 1),
    0,
  );
}

const SETSCENE_MODES = {
  'no-setscene': 'never',
  'skip-setscene': 'skip',
  'setscene-only': 'only',
} as const;

export function buildOptions(flags: BuildFlags, targets: readonly string[]): BuildOptions {
  const modes = (['no-setscene', 'skip-setscene', 'setscene-only'] as const).filter(
    (name) => flags[name],
  );
  if (modes.length > 1) fail('usage', `--${modes[0]} and --${modes[1]} exclude each other`);
  if (flags.buildfile && targets.length > 0)
    fail('usage', '-b takes the place of targets', { remedy: `Leave out ${targets.join(' ')}.` });
  return {
    targets,
    task: flags.cmd,
    buildFile: flags.buildfile,
    runAll: listed(flags.runall),
    runOnly: listed(flags.runonly),
    assumeProvided: flags['ignore-deps'],
    keepGoing: flags.continue,
    force: flags.force,
    invalidate: listed(flags['clear-stamp']),
    dryRun: flags['dry-run'],
    failOnMiss: flags['fail-on-miss'],
    scenes: modes[0] ? SETSCENE_MODES[modes[0]] : 'use',
  };
}

export function openOptions(flags: BuildFlags, argv: readonly string[]): OpenOptions {
  return {
    executor: flags.executor,
    before: flags.read,
    after: flags.postread,
    pins: flags.locked ? 'frozen' : undefined,
    verbose: flags.verbose,
    debug: occurrences(argv, 'D', 'debug'),
    commandLine: ['bitbake', ...argv],
  };
}
