import path from 'node:path';

/** One URL of SRC_URI, as bakebox/sbom.py gives it. */
export interface DeclaredSource {
  readonly scheme: string;
  readonly protocol: string;
  readonly host: string;
  /** With its query, if it has one. */
  readonly path: string;
  readonly module: string;
  readonly version: string;
  readonly revisions: readonly string[];
  readonly checksums: Readonly<Record<string, string>>;
}

/** Something that is downloaded. */
export interface Source {
  readonly name: string;
  /** A URL; for a repository `git+https://host/path@revision`. */
  readonly location: string;
  /** Of a repository. */
  readonly revision?: { readonly system: string; readonly id: string };
  readonly version?: string;
  readonly purl?: string;
  /** By algorithm, in lower case. */
  readonly checksums: Readonly<Record<string, string>>;
}

const ALGORITHMS = ['md5', 'sha1', 'sha256', 'sha384', 'sha512'];
/** With the protocol that each uses by default. */
const VERSION_CONTROL: Readonly<Record<string, readonly [system: string, protocol: string]>> = {
  git: ['git', 'git'],
  gitsm: ['git', 'git'],
  repo: ['git', 'git'],
  svn: ['svn', 'svn'],
  hg: ['hg', 'http'],
  bzr: ['bzr', 'http'],
};
const PURL_TYPES: Readonly<Record<string, string>> = {
  crate: 'cargo',
  npm: 'npm',
  gomod: 'golang',
};
/** Any other parameter of a query could be a credential. */
const NAMES_A_FILE =
  /^(id|[ahp]|sf|r|rev|ref|sha|tag|v|version|name|file|filename|path|format|raw|download)=[^=]*$/i;

/** Leaves out the user, the password and all of the query that does not just name a file. */
export function withoutCredentials(url: string): string {
  const [address = '', query = ''] = url.replace(/#.*/s, '').split(/\?(.*)/s);
  const kept = query.split(/[&;]/).filter((parameter) => NAMES_A_FILE.test(parameter));
  const plain =
    address.replace(/(?<=:\/\/)[^/]*@/, '') + (kept.length > 0 ? `?${kept.join('&')}` : '');
  return plain.replace(/[^\w\-.~:/?[\]@!$&'()*+,;=%]+/gu, (text) =>
    encodeURIComponent(Buffer.from(text).toString()),
  );
}

export function purlOf(type: string, name: string, version: string): string {
  return `pkg:${type}/${name.split('/').map(encodeURIComponent).join('/')}@${encodeURIComponent(version)}`;
}

function registryPackage({
  scheme,
  host,
  path: route,
  module,
  version,
}: DeclaredSource): Partial<Source> {
  const type = Object.hasOwn(PURL_TYPES, scheme) ? PURL_TYPES[scheme] : undefined;
  const [name, release] =
    scheme === 'crate'
      ? route.split('/').slice(-2)
      : [module || host + route.replace(/\/$/, ''), version];
  return type && name && release
    ? { name, version: release, purl: purlOf(type, name, release) }
    : {};
}

/** A layer's repository, by a URL as git takes it. */
export function repositoryAt(name: string, url: string, commit: string): Source {
  const full = url.includes('://')
    ? url
    : url.replace(/^(?:[^/@]*@)?([^/:]+):\/?/, 'ssh://$1/').replace(/^(?!ssh:)/, 'file://');
  const location = `${withoutCredentials(full).replace(/^(?!git[:+])/, 'git+')}@${commit}`;
  return {
    name,
    location,
    revision: { system: 'git', id: commit },
    version: commit,
    checksums: {},
  };
}

/** One for each revision, since a URL may name several. */
export function sourcesOf(declared: DeclaredSource): Source[] {
  const { scheme, protocol, host, module, revisions, version } = declared;
  const checksums = Object.fromEntries(
    Object.entries(declared.checksums)
      .filter(([algorithm]) => ALGORITHMS.includes(algorithm))
      .map(([algorithm, value]) => [algorithm, value.trim().toLowerCase()]),
  );
  const [system, usual] = (Object.hasOwn(VERSION_CONTROL, scheme) && VERSION_CONTROL[scheme]) || [
    scheme,
    scheme,
  ];
  const transport = protocol || (host ? usual : 'file');
  const prefix =
    revisions.length === 0 ? scheme : transport === system ? system : `${system}+${transport}`;
  const address = withoutCredentials(
    `${prefix}://${host}${declared.path}${revisions.length > 0 && module ? `/${module}` : ''}`,
  );
  const name = path.posix.basename(address.replace(/\?.*/, ''), '.git');
  if (revisions.length === 0)
    return [{ name, location: address, checksums, ...registryPackage(declared) }];
  return revisions.map((id) => ({
    name,
    location: `${address}@${id}`,
    revision: { system, id },
    version: version || id,
    checksums,
  }));
}
