import path from 'node:path';
import { readRegularFile } from '../../common/regular-file.js';
import { releaseHas } from '../../common/release.js';
import { decodeText } from '../../common/text.js';
import { statusOf } from '../../inputs/file-version.js';
import { dialectOf, type Dialect } from '../../syntax/dialect.js';
import type { ConfigurationRequest } from '../configuration.js';
import { chooseRelease, type ReleaseChoice } from '../release/choice.js';

/** What has to be known about the layers before they can be read. */
export interface Survey extends ReleaseChoice {
  readonly dialect: Dialect;
  /**
   * Whether the old names of renamed variables are refused, as the BitBake that these layers expect
   * would.
   */
  readonly refuseOldNames: boolean;
  /** The folder with oe-init-build-env, if one of the layers is OpenEmbedded-Core. */
  readonly openEmbedded: string | undefined;
  /** What was read or looked for in order to choose the release. */
  readonly files: readonly string[];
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
  request: Pick<ConfigurationRequest, 'env' | 'project'>,
): Survey {
  const files: string[] = [];
  const read = (file: string): string => {
    files.push(file);
    return textOf(file);
  };
  const choice = chooseRelease(layers, request, read, textOf);
  const core = layers.find(
    (layer) =>
      statusOf(path.join(layer, '../oe-init-build-env')) &&
      statusOf(path.join(layer, 'conf/bitbake.conf')),
  );
  return {
    ...choice,
    dialect: dialectOf(choice.release),
    refuseOldNames: choice.isNamed && releaseHas(choice.release, 'renamedVariablesRefused'),
    openEmbedded: core && path.resolve(core, '..'),
    files,
  };
}
