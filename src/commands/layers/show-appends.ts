import { Args } from '@oclif/core';
import { listAppends } from '../../api/layers.js';
import { LayersCommand, layersFlags, multiconfigFlag } from '../../cli/layers-command.js';

export default class ShowAppends extends LayersCommand {
  static override summary = 'List the appends of each recipe, in the order in which they apply.';
  static override examples = ['<%= config.bin %> layers show-appends busybox'];
  static override strict = false;
  static override args = {
    name: Args.string({ description: 'Only recipes that match one of these shell patterns.' }),
  };
  static override flags = { ...layersFlags, ...multiconfigFlag };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(ShowAppends);
    const options = { names: argv as string[], multiconfig: flags.mc };
    await this.show(flags, (host) => listAppends(host, options));
  }
}
