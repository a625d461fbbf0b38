import { Flags } from '@oclif/core';
import { listOverlayed } from '../../api/layers.js';
import {
  filenamesFlag,
  LayersCommand,
  layersFlags,
  multiconfigFlag,
} from '../../cli/layers-command.js';
import { projectArgument, refuseOtherArgument } from '../../cli/project-choice.js';

export default class ShowOverlayed extends LayersCommand {
  static override summary = 'List the recipes and classes that more than one layer has.';
  static override examples = ['<%= config.bin %> layers show-overlayed -f'];
  static override args = projectArgument;
  static override flags = {
    ...layersFlags,
    ...multiconfigFlag,
    ...filenamesFlag,
    'same-version': Flags.boolean({
      char: 's',
      summary: 'Only recipes that two layers have in the same version.',
    }),
  };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(ShowOverlayed);
    refuseOtherArgument(args);
    const options = {
      multiconfig: flags.mc,
      filenames: flags.filenames,
      sameVersion: flags['same-version'],
    };
    await this.show(flags, (host) => listOverlayed(host, options));
  }
}
