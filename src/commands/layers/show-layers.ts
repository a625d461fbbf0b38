import { listLayers } from '../../api/layers.js';
import { LayersCommand, layersFlags } from '../../cli/layers-command.js';
import { projectArgument, refuseOtherArgument } from '../../cli/project-choice.js';

export default class ShowLayers extends LayersCommand {
  static override summary = 'List the layers, with their paths and priorities.';
  static override examples = ['<%= config.bin %> layers show-layers'];
  static override args = projectArgument;
  static override flags = layersFlags;

  async run(): Promise<void> {
    const { flags, args } = await this.parse(ShowLayers);
    refuseOtherArgument(args);
    await this.show(flags, listLayers);
  }
}
