import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { decodeText, words } from '../../common/text.js';
import { prevailingDialect, type Dialect } from '../../syntax/dialect.js';
import { statusOf } from '../file-version.js';
import { metadataFilesUnder } from '../walk.js';
import type { ConfigurationRequest } from '../configuration.js';

/** The BitBake release of each series of OpenEmbedded, oldest first. */
const RELEASES: Readonly<Record<string, string>> = {
  rocko: '1.36.0',
  sumo: '1.38.0',
  thud: '1.40.0',
  warrior: '1.42.0',
  zeus: '1.44.0',
  dunfell: '1.46.0',
  gatesgarth: '1.48.0',
  hardknott: '1.50.0',
  honister: '1.52.0',
  kirkstone: '2.0.0',
  langdale: '2.2.0',
  mickledore: '2.4.0',
  nanbield: '2.6.0',
  scarthgap: '2.8.1',
  styhead: '2.10.0',
  walnascar: '2.12.0',
  whinlatter: '2.16.0',
  wrynose: '2.18.0',
};
export const VERSIONS: Readonly<Record<Dialect, string>> = { legacy: '1.46.0', modern: '2.18.0' };

/** What has to be known about the layers before they can be read. */
export interface Survey {
  readonly dialect: Dialect;
  readonly version: string;
  /**
   * Whether the old names of renamed variables are refused, as the BitBake that these layers expect
   * would.
   */
  readonly refuseOldNames: boolean;
  /** The folder with oe-init-build-env, if one of the layers is OpenEmbedded-Core. */
  readonly openEmbedded: string | undefined;
}

function textOf(file: string): string {
  try {
    return decodeText(fs.readFileSync(file), file);
  } catch {
    return ''; // Reading it in earnest will say what is wrong.
  }
}

export function surveyLayers(
  layers: readonly string[],
  { env, project }: ConfigurationRequest,
): Survey {
  const series = layers
    .map(
      (layer) =>
        /^LAYERSERIES_CORENAMES\s*\??=\s*["'](.*)["']/m.exec(
          textOf(path.join(layer, 'conf/layer.conf')),
        )?.[1],
    )
    .map(words)
    .find((names) => names.length > 0);
  const release =
    series && Object.entries(RELEASES).findLast(([name]) => series.includes(name))?.[1];
  const bySeries = series && (release && release < '1.52' ? 'legacy' : 'modern');
  const chosen = env['BAKEBOX_DIALECT'] || undefined;
  if (chosen !== undefined && chosen !== 'modern' && chosen !== 'legacy')
    fail('dialect', `BAKEBOX_DIALECT is "${chosen}"`, {
      remedy: 'Set it to modern or legacy, or leave it unset.',
    });
  const dialect = chosen ?? bySeries ?? prevailingDialect(metadataTexts());
  const core = layers.find(
    (layer) =>
      statusOf(path.join(layer, '../oe-init-build-env')) &&
      statusOf(path.join(layer, 'conf/bitbake.conf')),
  );
  return {
    dialect,
    version: (dialect === bySeries && release) || VERSIONS[dialect],
    refuseOldNames:
      dialect === 'modern' && bySeries === 'modern' && release !== RELEASES['honister'],
    openEmbedded: core && path.resolve(core, '..'),
  };

  function* metadataTexts(): Generator<string> {
    for (const statement of project.manifest?.vars ?? [])
      if (statement.kind === 'assign') yield `${statement.name} = ""`;
    const folders = [
      ...layers.filter((layer) => layer !== project.manifest?.builtInLayer),
      path.join(project.buildDirectory, 'conf'),
    ];
    for (const folder of folders)
      for (const file of metadataFilesUnder(
        folder,
        /\.(bb|bbappend|bbclass|inc|conf)$/,
        project.buildDirectory,
      ))
        yield textOf(file);
  }
}
