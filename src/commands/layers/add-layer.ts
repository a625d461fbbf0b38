import { Args } from '@oclif/core';
import { addLayers } from '../../api/layers.js';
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
    const host = await this.layersHost(flags);
    await addLayers(host, argv as string[], this.editOptions(flags));
  }
}
