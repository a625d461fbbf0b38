import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';

export default class Env extends BakeboxCommand {
  static override summary = 'Show every variable and function of a recipe, with the file and line of each change.';
  static override examples = [
    '<%= config.bin %> env hello',
    { description: 'The configuration alone:', command: '<%= config.bin %> env' },
  ];
  static override args = { recipe: Args.string({ description: 'A recipe, or mc:CONFIG for another configuration.' }) };
  static override flags = configurationFlags;

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Env);
    if (await this.served()) return;
    const { environmentOf } = await import('../engine/inspect.js');
    this.out(
      await this.withWorkspace({ ...openOptions(flags, this.argv), history: true }, (workspace) =>
        environmentOf(workspace, { target: args.recipe }),
      ),
    );
  }
}
