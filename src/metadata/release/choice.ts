// Chooses the release of BitBake: by a setting, else by a checkout, else by the core layer's
// series.
import path from 'node:path';
import { fail, formatPosition, type Diagnostic } from '../../common/diagnostic.js';
import { defaultRelease, type Release } from '../../common/release.js';
import { dialectSetting, RELEASE_SETTING, type Environment } from '../../common/settings.js';
import { words } from '../../common/text.js';
import { statusOf } from '../../inputs/file-version.js';
import { metadataFilesUnder } from '../../inputs/walk.js';
import { dialectOf, prevailingDialect, type Dialect } from '../../syntax/dialect.js';
import type { ConfigurationRequest } from '../configuration.js';
import { findCheckouts, type Checkout, type ReadText } from './checkout.js';
import {
  goesWithSeries,
  isNewerThanTable,
  newestSeries,
  releaseForBuiltInLayer,
  releaseOfSeries,
} from './names.js';
import { findReleaseSetting, type ReleaseSetting } from './setting.js';

export interface ReleaseChoice {
  readonly release: Release;
  /** Follows "because". */
  readonly reason: string;
  /** False if only the dialect is known, and the release is the usual one for it. */
  readonly isNamed: boolean;
  readonly setting?: ReleaseSetting;
  readonly warning?: Diagnostic;
}

interface Series {
  readonly names: readonly string[];
  /** The newest of `names` that the table has. */
  readonly known: string | undefined;
  readonly position: { readonly file: string; readonly line: number };
}

type Request = Pick<ConfigurationRequest, 'env' | 'project'>;

const CORE_NAMES = /^LAYERSERIES_CORENAMES\s*[?:+]*=\s*["'](.*)["']/m;
const REMEDY = `Set ${RELEASE_SETTING} to the release that the layers are written for, such as scarthgap or 2.8.`;

function seriesOf(layers: readonly string[], read: ReadText): Series | undefined {
  for (const layer of layers) {
    const file = path.join(layer, 'conf/layer.conf');
    const found = CORE_NAMES.exec(read(file));
    const names = words(found?.[1]);
    if (!found || names.length === 0) continue;
    const line = found.input.slice(0, found.index).split('\n').length;
    return { names, known: newestSeries(names), position: { file, line } };
  }
  return undefined;
}

function forcedDialect(env: Environment): Dialect | undefined {
  const chosen = dialectSetting(env);
  if (chosen === undefined || chosen === 'modern' || chosen === 'legacy') return chosen;
  return fail('dialect', `BAKEBOX_DIALECT is "${chosen}"`, {
    remedy: 'Set it to modern or legacy, or leave it unset.',
  });
}

function* metadataTexts(
  layers: readonly string[],
  { manifest, buildDirectory }: Request['project'],
  read: ReadText,
): Generator<string> {
  for (const statement of manifest?.vars ?? [])
    if (statement.kind === 'assign') yield `${statement.name} = ""`;
  const own = layers.filter((layer) => layer !== manifest?.builtInLayer);
  for (const folder of [...own, path.join(buildDirectory, 'conf')])
    for (const file of metadataFilesUnder(
      folder,
      /\.(bb|bbappend|bbclass|inc|conf)$/,
      buildDirectory,
    ))
      yield read(file);
}

function bySetting(setting: ReleaseSetting, forced: Dialect | undefined): ReleaseChoice {
  const { text, release, position } = setting;
  if (forced && forced !== dialectOf(release)) {
    fail('release', `${RELEASE_SETTING} is "${text}", but BAKEBOX_DIALECT is "${forced}"`, {
      position,
      remedy: 'Unset BAKEBOX_DIALECT: the release decides the dialect.',
    });
  }
  const place = position ? formatPosition(position) : 'the environment';
  return { release, setting, isNamed: true, reason: `${RELEASE_SETTING} is "${text}" in ${place}` };
}

/** Of several checkouts, one that goes with the series is preferred. */
function byCheckout(
  checkouts: readonly Checkout[],
  series: Series | undefined,
): ReleaseChoice | undefined {
  const known = series?.known;
  const fitting = checkouts.find(({ release }) => !known || goesWithSeries(release.version, known));
  const checkout = fitting ?? checkouts[0];
  if (!checkout) return undefined;
  const { release, directory, place } = checkout;
  const choice = { release, isNamed: true, reason: `of the checkout ${place}, ${directory}` };
  if (isNewerThanTable(release.version)) {
    const warning = {
      code: 'unknown-release',
      message: `BitBake ${release.version}, in ${directory}, is newer than any that Bakebox knows, so values and hashes may differ from its own`,
      remedy: `Update Bakebox, or set ${RELEASE_SETTING} to a release that it knows.`,
    };
    return { ...choice, warning };
  }
  if (fitting) return choice;
  const warning = {
    code: 'release-mismatch',
    message: `the layers are of the series ${known}, but are read as BitBake ${release.version} reads them, because ${choice.reason}`,
    position: series?.position,
    remedy: `Check out the BitBake that goes with ${known}, or set ${RELEASE_SETTING} = "${known}".`,
  };
  return { ...choice, warning };
}

function byDialect(dialect: Dialect, series: Series | undefined): ReleaseChoice {
  const release = defaultRelease(dialect);
  const reason = `nothing names a release, and that is the usual one for the ${dialect} dialect`;
  if (!series || series.known) return { release, reason, isNamed: false };
  const warning = {
    code: 'unknown-series',
    message: `the series "${series.names.join(' ')}" is unknown and there is no checkout of BitBake to go by, so the layers are read as BitBake ${release.version} reads them`,
    position: series.position,
    remedy: REMEDY,
  };
  return { release, reason, isNamed: true, warning };
}

/** `read` gives the files that the choice rests on, and `scan` those that show the dialect. */
export function chooseRelease(
  layers: readonly string[],
  request: Request,
  read: ReadText,
  scan: ReadText,
): ReleaseChoice {
  const { env, project } = request;
  const forced = forcedDialect(env);
  const series = seriesOf(layers, read);
  const ofSeries = releaseOfSeries(series?.known ?? '');
  const stated = forced ?? (ofSeries && dialectOf(ofSeries));
  let written: Dialect | undefined;
  const dialect = (): Dialect =>
    stated ?? (written ??= prevailingDialect(metadataTexts(layers, project, scan)));

  if (project.manifest?.builtInLayer !== undefined) {
    const reason = `the project uses the built-in layer, in the ${dialect()} dialect`;
    return { release: releaseForBuiltInLayer(dialect()), reason, isNamed: false };
  }
  const setting = findReleaseSetting(request, read);
  if (setting) return bySetting(setting, forced);

  // A checkout on PATH may be left from other work, and unable to read these layers at all.
  const canRead = ({ release, place }: Checkout): boolean =>
    (!stated && place === 'beside the layers') || dialectOf(release) === dialect();
  const core = layers.find((layer) => statusOf(path.join(layer, 'conf/bitbake.conf')));
  const checkouts = findCheckouts(layers, core, env['PATH'] ?? '', read);
  const choice = byCheckout(checkouts.filter(canRead), series);
  if (choice) return choice;

  if (!ofSeries || dialectOf(ofSeries) !== stated) return byDialect(dialect(), series);
  return {
    release: ofSeries,
    isNamed: true,
    reason: `the core layer's series is ${series?.known}, and no checkout of BitBake says otherwise`,
  };
}
