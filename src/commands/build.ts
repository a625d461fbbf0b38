import { Args } from '@oclif/core';
import { buildFlags, buildOptions, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand, EXIT } from '../cli/command.js';
import { buildDisplay, outputFlags } from '../cli/output-flags.js';
import { diagnosticOf } from '../common/diagnostic.js';

export default class Build extends BakeboxCommand {
  static override summary = 'Build recipes, each task in a container.';
  static override description = 'A target is a recipe, a name that one provides, RECIPE:do_TASK, mc:CONFIG:RECIPE, or "world".';
  static override examples = [
    { description: 'Build the targets in bakebox.yaml:', command: '<%= config.bin %> build' },
    { description: 'Compile one recipe again:', command: '<%= config.bin %> build -f -c compile hello' },
    { description: 'See what would run, and why:', command: '<%= config.bin %> build -n' },
  ];
  static override strict = false;
  static override args = { target: Args.string({ description: 'What to build. By default the targets in bakebox.yaml.' }) };
  static override flags = { ...buildFlags, ...outputFlags };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Build);
    if (await this.served()) return;
    const options = buildOptions(flags, argv as string[]);
    const display = await buildDisplay(flags, this.argv, this.invocation);
    const { build } = await import('../engine/build.js');
    try {
      const { ok, tasks } = await this.withWorkspace(
        { ...openOptions(flags, this.argv), exclusive: true, display },
        (workspace) => build(workspace, options),
      );
      if (flags.json) this.out(`${JSON.stringify({ ok, tasks })}\n`);
      if (!ok) this.invocation.setExitCode(EXIT.failure);
    } catch (error) {
      if (flags.json) this.out(`${JSON.stringify({ ok: false, tasks: [], error: diagnosticOf(error) })}\n`);
      throw error;
    }
  }
}
