import path from 'node:path';
import { Flags, type Interfaces } from '@oclif/core';
import { fail } from '../common/diagnostic.js';
import type { DisplayOptions } from '../ui/display.js';
import type { Interface } from '../ui/interfaces.js';
import { plainListener } from '../ui/plain.js';
import { occurrences } from './build-flags.js';
import type { OpenOptions } from './command.js';
import type { Invocation } from './invocation.js';

export const junitFlag = {
  junit: Flags.string({
    helpValue: 'FILE',
    summary: 'Write the result as JUnit XML, with a test case for each task.',
  }),
};

export const outputFlags = {
  json: Flags.boolean({
    summary: 'Print only the result, as JSON. Messages go to standard error.',
  }),
  plain: Flags.boolean({ summary: 'Print a line for each task, even on a terminal.' }),
  events: Flags.string({
    helpValue: 'FILE',
    summary: 'Write every event as a line of JSON; "-" is standard output.',
  }),
  ...junitFlag,
  annotations: Flags.boolean({
    allowNo: true,
    summary:
      "Print warnings and failures as GitHub's annotations too. By default only in GitHub Actions.",
  }),
};

export type OutputFlags = Partial<Interfaces.InferredFlags<typeof outputFlags>>;

/** The display options for CI: a JUnit file and GitHub's annotations. */
export function ciOutput(
  flags: OutputFlags,
  { cwd, env }: Invocation,
): Pick<DisplayOptions, 'junit' | 'checkout'> {
  const annotations = flags.annotations ?? env['GITHUB_ACTIONS'] === 'true';
  return {
    junit: flags.junit,
    checkout: annotations ? path.resolve(cwd, env['GITHUB_WORKSPACE'] ?? '') : undefined,
  };
}

/** How a command that builds shows its work. */
export async function buildDisplay(
  flags: OutputFlags,
  argv: readonly string[],
  invocation: Invocation,
): Promise<OpenOptions['display']> {
  const quiet = occurrences(argv, 'q', 'quiet');
  const streaming = flags.events === '-';
  if (streaming && flags.json)
    fail('usage', '--json and --events - both need standard output', {
      remedy: 'Give --events the name of a file.',
    });
  const common = {
    ...ciOutput(flags, invocation),
    quiet,
    keepsLog: true,
    eventLog: streaming ? invocation.out : flags.events,
  };
  if (!flags.json && !streaming)
    return {
      ...common,
      interface: plainListener,
      terminal: flags.plain ? undefined : invocation.terminal,
    };
  const aside: Interface = (options) => plainListener({ ...options, quiet: Math.max(quiet, 2) });
  return { ...common, interface: aside, out: invocation.err };
}
