import { LayersCommand, layersFlags } from '../../cli/layers-command.js';

export default class ShowLayers extends LayersCommand {
  static override summary = 'List the layers, with their paths and priorities.';
  static override examples = ['<%= config.bin %> layers show-layers'];
  static override flags = layersFlags;

  async run(): Promise<void> {
    const { flags } = await this.parse(ShowLayers);
    await this.show(flags, async (workspace) => (await import('../../layers/listings.js')).showLayers(workspace));
  }
}
