import { Args } from '@oclif/core';
import { mirrorSources } from '../api/sources.js';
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
    const host = await this.host(openOptions(flags, this.argv));
    const mirror = await mirrorSources(host, argv.slice(1) as string[], args.directory);
    this.out(pinnedLines(mirror.pinned));
    if (mirror.ok) this.out(mirrorAdvice(mirror));
  }
}
