import { Flags, type Interfaces } from '@oclif/core';
import type { Interface } from '../ui/interfaces.js';
import { plainListener } from '../ui/plain.js';
import { occurrences } from './build-flags.js';
import type { OpenOptions } from './command.js';
import type { Invocation } from './invocation.js';

export const outputFlags = {
  json: Flags.boolean({ summary: 'Print only the result, as JSON. Messages go to standard error.' }),
};

export type OutputFlags = Partial<Interfaces.InferredFlags<typeof outputFlags>>;

/** How a command that builds shows its work. */
export async function buildDisplay(
  flags: OutputFlags, argv: readonly string[], { err }: Invocation,
): Promise<OpenOptions['display']> {
  const quiet = occurrences(argv, 'q', 'quiet');
  const aside: Interface = () => {
    const plain = plainListener({ out: err, err, quiet: Math.max(quiet, 2) });
    return (event) => (event.type === 'parsed' ? undefined : plain(event));
  };
  return { interface: flags.json ? aside : plainListener, quiet, keepsLog: true };
}
