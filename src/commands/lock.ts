import { Args, Flags } from '@oclif/core';
import { lockSources } from '../api/sources.js';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';
import { pinnedLines } from '../ui/sources.js';

export default class Lock extends BakeboxCommand {
  static override summary =
    'Pin git layers, images and floating source revisions, such as ${AUTOREV}.';
  static override description =
    "Pins go in bakebox.lock, and those of a kas project's repositories in its own lock file, such as kas.lock.yml. " +
    'Builds then use the pinned revisions, and `build --locked` fails on anything that is not pinned.';
  static override examples = [
    '<%= config.bin %> lock',
    { description: 'Move to the newest revisions:', command: '<%= config.bin %> lock --update' },
    {
      description: 'Pin the repositories of a kas project:',
      command: '<%= config.bin %> lock kas.yml --layers-only',
    },
  ];
  static override strict = false;
  static override args = {
    target: Args.string({ description: "By default the project's targets, or else every recipe." }),
  };
  static override flags = {
    ...configurationFlags,
    update: Flags.boolean({ summary: 'Look up revisions that are pinned already, too.' }),
    'layers-only': Flags.boolean({ summary: "Pin the layers' repositories, and read no recipes." }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Lock);
    const host = await this.host(openOptions(flags, this.argv));
    const { pinned, files } = await lockSources(host, {
      targets: argv as string[],
      layersOnly: flags['layers-only'],
      update: flags.update,
    });
    this.out(
      pinnedLines(pinned) ||
        `${files.join(' and ')} ${files.length > 1 ? 'are' : 'is'} up to date.\n`,
    );
  }
}
