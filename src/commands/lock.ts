import { Args, Flags } from '@oclif/core';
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
    const { lockProject } = await import('../tools/sources/lock.js');
    const options = {
      ...openOptions(flags, this.argv),
      pins: flags.update ? ('refresh' as const) : undefined,
    };
    const request = { targets: argv as string[], layersOnly: flags['layers-only'] };
    const { pinned, files } = await this.withWorkspace(options, (workspace) =>
      lockProject(workspace, request),
    );
    this.out(
      pinnedLines(pinned) ||
        `${files.join(' and ')} ${files.length > 1 ? 'are' : 'is'} up to date.\n`,
    );
  }
}
