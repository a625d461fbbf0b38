import { Args, Flags, type Interfaces } from '@oclif/core';
import { attestTargets, type AttestOptions } from '../api/attest.js';
import { buildFlags, configurationFlags, openOptions } from './build-flags.js';
import { BakeboxCommand, EXIT } from './command.js';

export const attestArgs = {
  target: Args.string({ description: 'A recipe. By default the targets in bakebox.yaml.' }),
};

export const attestFlags = {
  ...configurationFlags,
  locked: buildFlags.locked,
  output: Flags.string({
    char: 'o',
    helpValue: 'FILE',
    exclusive: ['directory'],
    summary: 'Write it to this file.',
  }),
  directory: Flags.string({
    char: 'd',
    helpValue: 'DIR',
    summary: 'Write a file for each target into this folder.',
  }),
  quiet: Flags.boolean({ char: 'q', summary: "Leave out the build's progress." }),
};

/** What `sbom` and `provenance` share. */
export abstract class AttestCommand extends BakeboxCommand {
  protected async attest(
    flags: Interfaces.InferredFlags<typeof attestFlags>,
    options: AttestOptions,
  ): Promise<void> {
    const host = await this.host({
      ...openOptions(flags, this.argv),
      emit: this.asideListener(flags.quiet ? 2 : 0),
    });
    const { output, directory } = flags;
    const attestations = await attestTargets(host, { ...options, output, directory });
    if (!attestations) this.invocation.setExitCode(EXIT.failure);
    for (const { text, file } of attestations ?? []) this.out(file ? `Wrote ${file}\n` : text);
  }
}
