// The setting that names a release. It decides how the configuration is read, so it is found by a
// look at the text.
import path from 'node:path';
import { fail, type Position } from '../../common/diagnostic.js';
import { releaseTable, type Release } from '../../common/release.js';
import { RELEASE_SETTING, releaseSetting } from '../../common/settings.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { ConfigurationRequest } from '../configuration.js';
import type { ReadText } from './checkout.js';
import { releaseNamed } from './names.js';

export interface ReleaseSetting {
  readonly text: string;
  readonly release: Release;
  /** Undefined if it is from the environment. */
  readonly position: Position | undefined;
}

type Request = Pick<ConfigurationRequest, 'env' | 'project'>;
type Written = Omit<ReleaseSetting, 'release'>;

/** In the order in which OpenEmbedded reads them. */
const FILES = ['bblayers.conf', 'site.conf', 'auto.conf', 'local.conf'];
const ASSIGNMENT = new RegExp(String.raw`^${RELEASE_SETTING}\s*(\?*):?=\s*["'](.*)["']\s*$`);

function writtenIn({ buildDirectory, manifest }: Request['project'], read: ReadText): Written[] {
  const assignments = FILES.map((name) => path.join(buildDirectory, 'conf', name)).flatMap((file) =>
    read(file)
      .split('\n')
      .flatMap((line, index) => {
        const [, weak, text] = ASSIGNMENT.exec(line) ?? [];
        return text === undefined ? [] : [{ weak, text, position: { file, line: index + 1 } }];
      }),
  );
  const inManifest = (manifest?.vars ?? []).flatMap((statement) =>
    statement.kind === 'assign' && statement.name === RELEASE_SETTING
      ? [{ text: statement.value, position: statement.position }]
      : [],
  );
  const having = (operator: string): Written[] =>
    assignments.filter(({ weak }) => weak === operator);
  return [...having('??'), ...having('?').reverse(), ...having(''), ...inManifest];
}

/** The environment wins over the configuration. */
export function findReleaseSetting(
  { env, project }: Request,
  read: ReadText,
): ReleaseSetting | undefined {
  const given = releaseSetting(env);
  const written = given ? { text: given, position: undefined } : writtenIn(project, read).at(-1);
  if (!written?.text) return undefined;
  const { text, position } = written;
  const release =
    releaseNamed(text) ??
    fail('release', `${RELEASE_SETTING} is "${text}", which is no release that Bakebox knows`, {
      position,
      details: [`the series are ${Object.keys(releaseTable().series).join(', ')}`],
      remedy:
        'Give a series such as scarthgap, a version of BitBake such as 2.8, or a point release such as yocto-5.0.18.',
    });
  return { text, position, release };
}

/** A value that only reading the whole configuration brings to light would be ignored silently. */
export function refuseLateSetting(store: Datastore, setting: ReleaseSetting | undefined): void {
  const text = store.text(RELEASE_SETTING);
  if (!text || (setting && (!setting.position || setting.text === text))) return;
  fail('release', `${RELEASE_SETTING} is set too late to decide how the layers are read`, {
    position: store.origin(RELEASE_SETTING),
    remedy: `Write ${RELEASE_SETTING} = "${text}" in conf/local.conf, or set it in the environment.`,
  });
}
