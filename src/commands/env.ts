import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { ProjectCommand, sourceFlag } from '../cli/project-command.js';

export default class Env extends ProjectCommand {
  static override summary =
    'Show every variable and function of a recipe, with the file and line of each change.';
  static override examples = [
    '<%= config.bin %> env hello',
    { description: 'The configuration alone:', command: '<%= config.bin %> env' },
  ];
  static override args = {
    recipe: Args.string({ description: 'A recipe, or mc:CONFIG for another configuration.' }),
  };
  static override flags = { ...configurationFlags, ...sourceFlag };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Env);
    if (await this.served()) return;
    const project = await this.project(openOptions(flags, this.argv), flags.source);
    this.out(await project.environment({ recipe: args.recipe }));
  }
}
