import { Args } from '@oclif/core';
import { LayersCommand, layersFlags } from '../../cli/layers-command.js';

export default class AddLayer extends LayersCommand {
  static override summary =
    'Add layers to bakebox.yaml or conf/bblayers.conf, if the project then still parses.';
  static override examples = ['<%= config.bin %> layers add-layer ../meta-extra'];
  static override strict = false;
  static override args = {
    directory: Args.string({ required: true, description: 'The folder of a layer.' }),
  };
  static override flags = layersFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(AddLayer);
    await (
      await import('../../tools/layers/layer-list.js')
    ).addLayers(argv as string[], this.context(flags));
  }
}
