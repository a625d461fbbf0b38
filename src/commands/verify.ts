import { Args, Flags } from '@oclif/core';
import { verifyReproducible } from '../api/verify.js';
import { buildFlags, configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand, EXIT } from '../cli/command.js';
import { diagnosticOf } from '../common/diagnostic.js';

export default class Verify extends BakeboxCommand {
  static override summary = 'Build twice, apart, and name each file that differs.';
  static override description =
    'Both builds start from nothing, in temporary directories, and share only the downloads. ' +
    'The second has another clock, user and number of jobs. The exit code is 1 if any file differs.';
  static override examples = [
    {
      description: 'Check a recipe and all that it depends on:',
      command: '<%= config.bin %> verify hello',
    },
    {
      description: 'Keep both builds, to look closer:',
      command: '<%= config.bin %> verify hello --keep /tmp/both',
    },
  ];
  static override strict = false;
  static override args = {
    target: Args.string({ description: 'What to check. By default the targets in bakebox.yaml.' }),
  };
  static override flags = {
    ...configurationFlags,
    cmd: buildFlags.cmd,
    locked: buildFlags.locked,
    keep: Flags.string({
      helpValue: 'DIR',
      summary: 'Make the two build directories in this folder, and leave them there.',
    }),
    jobs: Flags.integer({
      char: 'j',
      min: 1,
      max: 1024,
      helpValue: 'N',
      summary: 'Jobs in each task of the second build. By default 1.',
    }),
    json: Flags.boolean({ summary: 'Print the result as JSON.' }),
    quiet: Flags.boolean({ char: 'q', summary: "Leave out the builds' progress." }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Verify);
    const { formatVerdict } = await import('../ui/verdict.js');
    const host = await this.host(openOptions(flags, this.argv));
    const emit = this.asideListener(flags.quiet || flags.json ? 2 : 0);
    try {
      const verdict = await verifyReproducible(host, {
        targets: argv as string[],
        task: flags.cmd,
        keep: flags.keep,
        jobs: flags.jobs,
        emit,
      });
      this.out(flags.json ? `${JSON.stringify(verdict)}\n` : formatVerdict(verdict));
      if (!verdict.ok) this.invocation.setExitCode(EXIT.failure);
    } catch (error) {
      if (flags.json)
        this.out(`${JSON.stringify({ ok: false, differences: [], error: diagnosticOf(error) })}\n`);
      throw error;
    }
  }
}
