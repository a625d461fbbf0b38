import { Args, Flags } from '@oclif/core';
import { listRecipes } from '../../api/layers.js';
import {
  filenamesFlag,
  LayersCommand,
  layersFlags,
  multiconfigFlag,
} from '../../cli/layers-command.js';

export default class ShowRecipes extends LayersCommand {
  static override summary =
    'List the recipes, each with its layers and versions. The one that a build would use comes first.';
  static override examples = [
    '<%= config.bin %> layers show-recipes',
    '<%= config.bin %> layers show-recipes -i cmake "lib*"',
  ];
  static override strict = false;
  static override args = {
    name: Args.string({ description: 'Only recipes that match one of these shell patterns.' }),
  };
  static override flags = {
    ...layersFlags,
    ...multiconfigFlag,
    ...filenamesFlag,
    'recipes-only': Flags.boolean({ char: 'r', summary: 'List names alone.' }),
    multiple: Flags.boolean({ char: 'm', summary: 'Only names that several recipes have.' }),
    inherits: Flags.string({
      char: 'i',
      helpValue: 'CLASS,…',
      summary: 'Only recipes that inherit all of these.',
    }),
    layer: Flags.string({ char: 'l', summary: 'Only recipes of this layer.' }),
    bare: Flags.boolean({ char: 'b', summary: 'Do not mark skipped recipes.' }),
    'show-variants': Flags.boolean({
      summary: 'Include the variants of BBCLASSEXTEND and BBVERSIONS.',
    }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(ShowRecipes);
    const options = {
      ...flags,
      names: argv as string[],
      multiconfig: flags.mc,
      recipesOnly: flags['recipes-only'],
      inherits: flags.inherits?.split(',').filter(Boolean),
      variants: flags['show-variants'],
    };
    await this.show(flags, (host) => listRecipes(host, options));
  }
}
