import { Args } from '@oclif/core';
import { removeLayers } from '../../api/layers.js';
import { LayersCommand, layersFlags } from '../../cli/layers-command.js';

export default class RemoveLayer extends LayersCommand {
  static override summary =
    'Take layers out of bakebox.yaml or conf/bblayers.conf, if the project then still parses.';
  static override examples = ['<%= config.bin %> layers remove-layer meta-extra'];
  static override strict = false;
  static override args = {
    layer: Args.string({
      required: true,
      description: "A folder's name or path; shell wildcards work.",
    }),
  };
  static override flags = layersFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(RemoveLayer);
    const host = await this.layersHost(flags);
    await removeLayers(host, argv as string[], this.editOptions(flags));
  }
}
