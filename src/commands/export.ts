import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { EXIT } from '../cli/command.js';
import { ProjectCommand, sourceFlag } from '../cli/project-command.js';

export default class Export extends ProjectCommand {
  static override summary =
    'Copy what a recipe installed into a folder, building or restoring it first if need be.';
  static override examples = ['<%= config.bin %> export hello out'];
  static override args = {
    recipe: Args.string({ required: true, description: 'The recipe whose ${D} is copied.' }),
    directory: Args.string({
      required: true,
      description: 'Created if absent. Other files in it are kept.',
    }),
  };
  static override flags = { ...configurationFlags, ...sourceFlag };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Export);
    const project = await this.project(openOptions(flags, this.argv), flags.source);
    if (await project.export(args.recipe, args.directory))
      this.out(`Exported ${args.recipe} to ${args.directory}\n`);
    else this.invocation.setExitCode(EXIT.failure);
  }
}
