import { Args, Flags } from '@oclif/core';
import { createLayer } from '../../api/layers.js';
import { LayersCommand, layersFlags } from '../../cli/layers-command.js';

export default class CreateLayer extends LayersCommand {
  static override summary = 'Make a new layer with one small recipe.';
  static override examples = ['<%= config.bin %> layers create-layer --add-layer meta-mine'];
  static override args = {
    directory: Args.string({ required: true, description: 'A folder that does not exist yet.' }),
  };
  static override flags = {
    ...layersFlags,
    'add-layer': Flags.boolean({ char: 'a', summary: 'Also add it to the project.' }),
    layerid: Flags.string({
      char: 'i',
      summary: "Its name in BBFILE_COLLECTIONS. By default the folder's.",
    }),
    priority: Flags.integer({ char: 'p', default: 6, summary: 'Its BBFILE_PRIORITY.' }),
    'example-recipe-name': Flags.string({
      char: 'e',
      default: 'example',
      summary: "The recipe's name.",
    }),
    'example-recipe-version': Flags.string({
      char: 'v',
      default: '0.1',
      summary: "The recipe's version.",
    }),
  };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(CreateLayer);
    const host = await this.layersHost(flags);
    await createLayer(
      host,
      {
        directory: args.directory,
        id: flags.layerid,
        priority: flags.priority,
        add: flags['add-layer'],
        recipe: flags['example-recipe-name'],
        version: flags['example-recipe-version'],
      },
      this.editOptions(flags),
    );
  }
}
