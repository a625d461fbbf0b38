import { createHash } from 'node:crypto';
import { sha256 } from '../../common/hash.js';
import type { SystemFile, Toolchain } from './component.js';
import type { HashedFile } from './files.js';
import type { Member } from './inventory.js';
import { purlOf, type Source } from './sources.js';

// The packages and files of an SPDX 2.3 document.

export interface Element {
  readonly SPDXID: string;
  readonly [field: string]: unknown;
}

const UNKNOWN = 'NOASSERTION';
const UNEXAMINED = {
  filesAnalyzed: false,
  licenseConcluded: UNKNOWN,
  licenseDeclared: UNKNOWN,
  copyrightText: UNKNOWN,
};
/** What SPDX allows as a download location. */
const DOWNLOADABLE =
  /^(https?|s?ftp|ssh|git|svn|(git|hg|svn|bzr)\+(https?|ssh|git|svn|sftp|ftp)):\/\/[^/]/;

/** An id allows few characters, so a hash of what makes the element unique keeps names apart. */
export function idOf(kind: string, name: string, ...identity: unknown[]): string {
  const readable = name
    .replace(/[^A-Za-z0-9.]+/g, '-')
    .slice(-48)
    .replace(/^-|-$/g, '');
  return ['SPDXRef', kind, readable, sha256(JSON.stringify([name, ...identity])).slice(0, 12)]
    .filter(Boolean)
    .join('-');
}

const checksumsOf = (values: Readonly<Record<string, string>>): object[] =>
  Object.entries(values).map(([algorithm, checksumValue]) => ({
    algorithm: algorithm.toUpperCase(),
    checksumValue,
  }));
const purlReference = (referenceLocator: string): object[] => [
  { referenceCategory: 'PACKAGE-MANAGER', referenceType: 'purl', referenceLocator },
];
const downloadable = (source: Source | undefined): string =>
  source && DOWNLOADABLE.test(source.location) ? source.location : UNKNOWN;

export function fileElement({ name, sha1, sha256: digest }: HashedFile, owner: string): Element {
  return {
    SPDXID: idOf('File', name, owner, digest),
    fileName: `./${name}`,
    checksums: checksumsOf({ sha1, sha256: digest }),
    licenseConcluded: UNKNOWN,
    copyrightText: UNKNOWN,
  };
}

export function recipeElement(member: Member, supplier: string | undefined): Element {
  const {
    recipe: { pn, pe, pv },
    label,
    summary,
    homepage,
    licence,
    sources,
    files = [],
    contents,
  } = member;
  const code = createHash('sha1')
    .update(
      files
        .map(({ sha1 }) => sha1)
        .sort()
        .join(''),
    )
    .digest('hex');
  const version = pe ? `${pe}:${pv}` : pv;
  return {
    SPDXID: idOf('Recipe', label),
    name: pn,
    versionInfo: version,
    summary: summary || undefined,
    homepage: homepage || undefined,
    supplier: supplier ? `Organization: ${supplier}` : UNKNOWN,
    downloadLocation: downloadable(sources[0]),
    ...UNEXAMINED,
    licenseDeclared: licence.expression,
    ...(files.length > 0 && {
      filesAnalyzed: true,
      packageVerificationCode: { packageVerificationCodeValue: code },
    }),
    ...(contents && {
      primaryPackagePurpose: 'CONTAINER',
      comment: `The image ${contents.tag}@${contents.digest}.`,
    }),
    externalRefs: purlReference(purlOf('generic', pn, version)),
  };
}

export function sourceElement(source: Source): Element {
  const { name, location, version, purl, checksums } = source;
  return {
    SPDXID: idOf('Source', name, location, version, checksums),
    name: name || location,
    versionInfo: version,
    primaryPackagePurpose: 'SOURCE',
    downloadLocation: downloadable(source),
    sourceInfo: DOWNLOADABLE.test(location) ? undefined : `Fetched from ${location}`,
    checksums: Object.keys(checksums).length > 0 ? checksumsOf(checksums) : undefined,
    externalRefs: purl && purlReference(purl),
    ...UNEXAMINED,
  };
}

export function toolchainElement({ name, pinned, platform, sha256: digest }: Toolchain): Element {
  return {
    SPDXID: idOf('Toolchain', name, platform, digest),
    name,
    downloadLocation: UNKNOWN,
    ...(pinned
      ? {
          versionInfo: `sha256:${digest}`,
          primaryPackagePurpose: 'CONTAINER',
          checksums: checksumsOf({ sha256: digest }),
        }
      : { versionInfo: `fingerprint:${digest}` }),
    comment: pinned
      ? `The image that tasks ran in, for ${platform}.`
      : `The tools of a ${platform} host, which nothing pins.`,
    ...UNEXAMINED,
  };
}

/**
 * What an image took from a toolchain: a distribution's package, or failing that the file itself.
 */
export function systemElement({ path, sha256: digest, package: owner }: SystemFile): Element {
  const common = { downloadLocation: UNKNOWN, ...UNEXAMINED };
  if (!owner) {
    const checksums = checksumsOf({ sha256: digest });
    return {
      SPDXID: idOf('System', path, digest),
      name: path,
      primaryPackagePurpose: 'FILE',
      checksums,
      ...common,
    };
  }
  const { name, version, architecture, distribution } = owner;
  return {
    SPDXID: idOf('System', name, version, architecture),
    name,
    versionInfo: version,
    externalRefs: purlReference(
      `${purlOf('deb', `${distribution}/${name}`, version)}?arch=${architecture}`,
    ),
    ...common,
  };
}
