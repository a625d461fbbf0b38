import fs from 'node:fs';
import path from 'node:path';
import { BakeboxError, fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { addLayers, type LayerContext } from './layer-list.js';

export interface NewLayer {
  readonly directory: string;
  /** Its name in BBFILE_COLLECTIONS. By default the folder's. */
  readonly id: string | undefined;
  readonly priority: number;
  readonly recipe: string;
  readonly version: string;
  readonly add: boolean;
}

/**
 * The series that the project's core layer requires of other layers. There is none outside a
 * project, or with the built-in layer.
 */
async function coreOf(
  context: LayerContext,
): Promise<{ series: string; name: string | undefined }> {
  try {
    return await context.open(async ({ metadata }) => {
      const [series] = await metadata.variables('', [
        { name: 'LAYERSERIES_CORENAMES', expand: true },
      ]);
      const name = metadata.main.layers.find((layer) => layer.name === 'core')?.name;
      return metadata.model.checksLayerSeries
        ? { series: words(series?.value).join(' '), name }
        : { series: '', name: undefined };
    });
  } catch (error) {
    if (error instanceof BakeboxError && error.diagnostic.code === 'no-project')
      return { series: '', name: undefined };
    throw error;
  }
}

export async function createLayer(layer: NewLayer, context: LayerContext): Promise<void> {
  const directory = path.resolve(context.cwd, layer.directory);
  const { id = path.basename(directory), recipe, version } = layer;
  const names = [
    [id, /^[\w.+-]+$/, 'a layer', '--layerid'],
    [recipe, /^[a-z\d][a-z\d.+-]*$/, 'a recipe', '--example-recipe-name'],
    [version, /^[A-Za-z\d][A-Za-z\d.+~-]*$/, 'a version', '--example-recipe-version'],
  ] as const;
  for (const [name, pattern, what, flag] of names)
    if (!pattern.test(name))
      fail('usage', `"${name}" cannot name ${what}`, {
        remedy: `Give ${flag} lower-case letters, digits and dashes.`,
      });
  if (fs.existsSync(directory))
    fail('layer-exists', `${directory} exists already`, { remedy: 'Name a folder that does not.' });
  const core = await coreOf(context);
  const files = {
    'conf/layer.conf': [
      'BBPATH .= ":${LAYERDIR}"',
      'BBFILES += "${LAYERDIR}/recipes-*/*/*.bb ${LAYERDIR}/recipes-*/*/*.bbappend"',
      '',
      `BBFILE_COLLECTIONS += "${id}"`,
      `BBFILE_PATTERN_${id} = "^\${LAYERDIR_RE}/"`,
      `BBFILE_PRIORITY_${id} = "${layer.priority}"`,
      ...(core.name ? [`LAYERDEPENDS_${id} = "${core.name}"`] : []),
      ...(core.series ? [`LAYERSERIES_COMPAT_${id} = "${core.series}"`] : []),
    ],
    [`recipes-${recipe}/${recipe}/${recipe}_${version}.bb`]: [
      'SUMMARY = "A recipe to start from"',
      'LICENSE = "CLOSED"',
      '',
      'python do_greet() {',
      '    bb.plain("Hello from %s %s" % (d.getVar("PN"), d.getVar("PV")))',
      '}',
      'addtask greet before do_build',
    ],
    README: [
      id,
      '',
      'Recipes go in recipes-GROUP/NAME/, and classes in classes/.',
      'Enable the layer with `bakebox layers add-layer`.',
    ],
  };
  for (const [name, lines] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(directory, name)), { recursive: true });
    fs.writeFileSync(path.join(directory, name), `${lines.join('\n')}\n`);
  }
  context.say(`Created ${directory}`);
  if (layer.add) await addLayers([directory], context);
}
