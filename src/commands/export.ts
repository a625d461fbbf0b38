import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand, EXIT } from '../cli/command.js';

export default class Export extends BakeboxCommand {
  static override summary = 'Copy what a recipe installed into a folder, building or restoring it first if need be.';
  static override examples = ['<%= config.bin %> export hello out'];
  static override args = {
    recipe: Args.string({ required: true, description: 'The recipe whose ${D} is copied.' }),
    directory: Args.string({ required: true, description: 'Created if absent. Other files in it are kept.' }),
  };
  static override flags = configurationFlags;

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Export);
    const { exportRecipe } = await import('../engine/export.js');
    const options = { ...openOptions(flags, this.argv), exclusive: true };
    if (await this.withWorkspace(options, (workspace) => exportRecipe(workspace, args.recipe, args.directory)))
      this.out(`Exported ${args.recipe} to ${args.directory}\n`);
    else process.exitCode = EXIT.failure;
  }
}
