import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { decodeText, words } from '../../common/text.js';
import { prevailingDialect, type Dialect } from '../../syntax/dialect.js';
import { statusOf } from '../../inputs/file-version.js';
import { metadataFilesUnder } from '../../inputs/walk.js';
import type { ConfigurationRequest } from '../configuration.js';
import { defaultRelease, releaseHas, releaseOfSeries } from '../../common/release.js';
import { dialectSetting } from '../../common/settings.js';
import { readRegularFile } from '../../common/regular-file.js';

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
    return decodeText(readRegularFile(file), file);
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
  // A series that is not in the table is taken for a newer one.
  const release = series && (releaseOfSeries(series) ?? defaultRelease('modern'));
  const bySeries =
    release === undefined ? undefined : releaseHas(release, 'colonOverrides') ? 'modern' : 'legacy';
  const chosen = dialectSetting(env);
  if (chosen !== undefined && chosen !== 'modern' && chosen !== 'legacy')
    fail('dialect', `BAKEBOX_DIALECT is "${chosen}"`, {
      remedy: 'Set it to modern or legacy, or leave it unset.',
    });
  const dialect = chosen ?? bySeries ?? prevailingDialect(metadataTexts());
  const expected = dialect === bySeries ? release : undefined;
  const core = layers.find(
    (layer) =>
      statusOf(path.join(layer, '../oe-init-build-env')) &&
      statusOf(path.join(layer, 'conf/bitbake.conf')),
  );
  return {
    dialect,
    version: expected ?? defaultRelease(dialect),
    refuseOldNames: expected !== undefined && releaseHas(expected, 'renamedVariablesRefused'),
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
