import { Args, Flags } from '@oclif/core';
import { fetchLayers } from '../../api/layers.js';
import { LayersCommand, layersFlags } from '../../cli/layers-command.js';

export default class LayerindexFetch extends LayersCommand {
  static override summary =
    'Clone layers that a layer index lists, with their dependencies, and add them.';
  static override description =
    'BBLAYERS_LAYERINDEX_URL names the index, and BBLAYERS_FETCH_DIR the folder for the clones.';
  static override examples = ['<%= config.bin %> layers layerindex-fetch meta-python'];
  static override strict = false;
  static override args = {
    layer: Args.string({ required: true, description: "A layer's name in the index." }),
  };
  static override flags = {
    ...layersFlags,
    'show-only': Flags.boolean({
      char: 'n',
      summary: 'List what would be fetched, and change nothing.',
    }),
    branch: Flags.string({
      char: 'b',
      summary: "The index's branch. By default the core layer's series, or master.",
    }),
    shallow: Flags.boolean({ char: 's', summary: 'Clone only the newest commit.' }),
    ignore: Flags.string({ char: 'i', helpValue: 'LAYER,…', summary: 'Do without these layers.' }),
    fetchdir: Flags.string({ char: 'f', summary: 'In place of BBLAYERS_FETCH_DIR.' }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(LayerindexFetch);
    const host = await this.layersHost(flags);
    await fetchLayers(
      host,
      {
        names: argv as string[],
        branch: flags.branch,
        ignore: flags.ignore?.split(',') ?? [],
        directory: flags.fetchdir,
        shallow: flags.shallow,
        showOnly: flags['show-only'],
      },
      this.editOptions(flags),
    );
  }
}
