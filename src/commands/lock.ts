import { Args, Flags } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';
import { pinnedLines } from '../ui/sources.js';

export default class Lock extends BakeboxCommand {
  static override summary = 'Pin images and floating source revisions, such as ${AUTOREV}, in bakebox.lock.';
  static override description =
    'Builds then use the pinned revisions, and `build --locked` fails on anything that is not pinned.';
  static override examples = [
    '<%= config.bin %> lock',
    { description: 'Move to the newest revisions:', command: '<%= config.bin %> lock --update' },
  ];
  static override strict = false;
  static override args = { target: Args.string({ description: "By default the project's targets, or else every recipe." }) };
  static override flags = {
    ...configurationFlags,
    update: Flags.boolean({ summary: 'Look up revisions that are pinned already, too.' }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Lock);
    const { lockSources } = await import('../engine/sources.js');
    const options = { ...openOptions(flags, this.argv), pins: flags.update ? 'refresh' as const : undefined };
    const pinned = await this.withWorkspace(options, (workspace) => lockSources(workspace, argv as string[]));
    this.out(pinnedLines(pinned) || 'bakebox.lock is up to date.\n');
  }
}
