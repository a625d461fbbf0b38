import { Args } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';
import { mirrorAdvice, pinnedLines } from '../ui/sources.js';

export default class Mirror extends BakeboxCommand {
  static override summary =
    "Fill a folder with the targets' sources, so that they build with no network.";
  static override examples = [
    '<%= config.bin %> mirror sources',
    '<%= config.bin %> mirror /srv/sources core-image-minimal',
  ];
  static override strict = false;
  static override args = {
    directory: Args.string({
      required: true,
      description: 'Created if absent. What is there already is kept.',
    }),
    target: Args.string({ description: "By default the project's targets." }),
  };
  static override flags = configurationFlags;

  async run(): Promise<void> {
    const { flags, args, argv } = await this.parse(Mirror);
    const { fillMirror } = await import('../tools/sources/sources.js');
    await this.withWorkspace(
      { ...openOptions(flags, this.argv), exclusive: true },
      async (workspace) => {
        const result = await fillMirror(workspace, argv.slice(1) as string[], args.directory);
        this.out(pinnedLines(result.pinned));
        if (workspace.errors() === 0) this.out(mirrorAdvice(result, workspace.project));
      },
    );
  }
}
