import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { ProjectCommand } from '../cli/project-command.js';

export default class Clean extends ProjectCommand {
  static override summary = 'Remove the work and stamps of some recipes, or of all.';
  static override description =
    'The cache and downloads are kept, so the next build restores what it can. To compile anyway, use `build -C unpack`.';
  static override examples = ['<%= config.bin %> clean', '<%= config.bin %> clean hello'];
  static override strict = false;
  static override args = { recipe: Args.string({ description: 'By default, all of TMPDIR.' }) };
  static override flags = configurationFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Clean);
    const removed = await (
      await this.project(openOptions(flags, this.argv))
    ).clean(argv as string[]);
    this.out(
      removed.map((directory) => `Removed ${directory}\n`).join('') || 'Nothing to remove.\n',
    );
  }
}
