import fs from 'node:fs';
import path from 'node:path';
import { gitStorage } from '../../common/git-storage.js';
import { isWithin } from '../../common/paths.js';
import { readRegularFile } from '../../common/regular-file.js';

export interface FetchNeeds {
  /** Existing host files and directories to mount read-only, none inside another. */
  readonly localPaths: string[];
  readonly image: 'fetch' | undefined;
}

const MIRROR_VARIABLES = ['PREMIRRORS', 'MIRRORS', 'SSTATE_MIRRORS'];
/** The schemes whose clients only the `fetch` image has. */
const FETCH_IMAGE_SCHEMES = new Set(['svn', 'hg', 'bzr', 'cvs', 'p4', 'repo', 'osc']);
/** Where the path of a mirror starts to depend on the URL that it stands in for. */
const PLACEHOLDER = /TYPE|HOST|PATH|BASENAME|MIRRORNAME|\\[\dg]/u;

interface Url {
  readonly scheme: string;
  readonly host: string;
  readonly path: string;
  readonly parameters: ReadonlyMap<string, string>;
}

function unescape(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function parse(text: string): Url | undefined {
  const [address = '', ...parameters] = text.split(';');
  const [, scheme, host = '', rest = ''] = /^(\w+):\/\/([^/]*)(.*)$/u.exec(address) ?? [];
  if (!scheme) return undefined;
  const pairs = parameters.map(
    (pair) => [pair.split('=', 1)[0] ?? '', pair.slice(pair.indexOf('=') + 1)] as const,
  );
  return { scheme, host, path: unescape(rest), parameters: new Map(pairs) };
}

function localPath({ scheme, host, path: location, parameters }: Url): string | undefined {
  const isLocal =
    !host ||
    (scheme !== 'file' && (parameters.get('protocol') ?? parameters.get('proto')) === 'file') ||
    parameters.get('method') === 'dir';
  return isLocal && location ? location : undefined;
}

function fixedPart(template: string): string {
  const start = template.search(PLACEHOLDER);
  return start < 0 ? template : template.slice(0, template.lastIndexOf('/', start) + 1);
}

function read(file: string): string {
  try {
    return readRegularFile(file).toString();
  } catch {
    return '';
  }
}

/** The local repositories that a working tree lists as its submodules, and theirs. */
function submodules(repository: string, seen: Set<string>): string[] {
  if (seen.has(repository)) return [];
  seen.add(repository);
  const urls = [
    ...read(path.join(repository, '.gitmodules')).matchAll(
      /^\s*url\s*=\s*(?:file:\/\/)?([./].*?)\s*$/gmu,
    ),
  ];
  return urls
    .map((match) => path.resolve(repository, match[1] ?? ''))
    .flatMap((each) => [each, ...submodules(each, seen)]);
}

function pathsOf(url: Url, location: string): string[] {
  if (url.scheme === 'svn') {
    // The URL may name a directory inside the repository.
    for (let above = path.resolve(location); above !== '/'; above = path.dirname(above))
      if (fs.existsSync(path.join(above, 'db/current'))) return [above];
  }
  if (url.scheme === 'hg') return [path.join(location, url.parameters.get('module') ?? '')];
  if (!url.scheme.startsWith('git')) return [location];
  const repository = fs.existsSync(location) ? location : `${location}.git`;
  const repositories = [
    repository,
    ...(url.scheme === 'gitsm' ? submodules(repository, new Set()) : []),
  ];
  return repositories.flatMap((each) => {
    const { own, borrowed } = gitStorage(each);
    return [each, ...own, ...borrowed];
  });
}

/**
 * What a recipe's fetch tasks need beyond the usual container. `get` returns a variable's expanded
 * value.
 */
export function fetchNeeds(get: (name: string) => string | undefined): FetchNeeds {
  const words = (name: string): string[] =>
    (get(name) ?? '').replaceAll('\\n', ' ').split(/\s+/u).filter(Boolean);
  const sources = words('SRC_URI').flatMap((word) => parse(word) ?? []);
  const mirrors = MIRROR_VARIABLES.flatMap((name) =>
    words(name).filter((_, index) => index % 2 === 1),
  )
    .flatMap((word) => parse(word) ?? [])
    .map((url) => ({ ...url, path: fixedPart(url.path) }));

  const found = [...sources, ...mirrors].flatMap((url) => {
    const location = localPath(url);
    return location ? pathsOf(url, location) : [];
  });
  const existing = [...new Set(found.map((each) => path.resolve(each)))].filter(
    (each) => each !== '/' && fs.existsSync(each),
  );
  const needsClient = ({ scheme }: Url): boolean =>
    FETCH_IMAGE_SCHEMES.has(scheme) || (scheme === 'npm' && !!get('FETCHCMD_npm'));
  return {
    localPaths: existing
      .filter((each) => !existing.some((other) => other !== each && isWithin(other, each)))
      .sort(),
    image: sources.some(needsClient) ? 'fetch' : undefined,
  };
}
