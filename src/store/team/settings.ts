import type { KeyObject } from 'node:crypto';
import { unescape } from 'node:querystring';
import { closest } from 'fastest-levenshtein';
import { certificatesIn, trustedAuthorities } from '../../common/authorities.js';
import type { Diagnostic } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { TEAM_CACHE } from '../../common/variables/team-cache.js';
import { isPublicKey, parsePrivateKey, publicKeyOf } from './keys.js';
import { proxyFor } from './proxy.js';
import { SettingSource, type SettingSources } from './setting-source.js';
import { teamCacheSetting } from '../../common/settings.js';

const PLACE = 'BAKEBOX_TEAM_CACHE';
const RECORDS = 'BAKEBOX_TEAM_CACHE_RECORDS';

export interface ServerAddress {
  /** Without a login. */
  readonly url: string;
  /** The value of the Authorization header. */
  readonly authorization?: string;
  readonly proxy?: string;
  readonly authorities?: string[];
}

export interface RedisAddress {
  /** Without a login. */
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
  readonly authorities?: string[];
}

/** How to reach a team cache, as plain data that can go to another machine. It holds secrets. */
export interface Connection {
  /** Its directory or address, fit to be shown. */
  readonly name: string;
  readonly storage: { readonly directory: string } | ServerAddress;
  /** Unset, the records are kept with the objects. */
  readonly records?: RedisAddress;
  readonly writable: boolean;
  readonly timeoutMs: number;
}

export interface TeamSettings extends Connection {
  readonly signingKey?: KeyObject;
  /** If there are any, an entry from elsewhere must be signed by one of them. */
  readonly trustedKeys: readonly string[];
  readonly uploadTimeoutMs: number;
}

function authoritiesOf(source: SettingSource): string[] | undefined {
  const name = 'BAKEBOX_TEAM_CACHE_CA_FILE';
  const text = source.file(name);
  const own = certificatesIn(text ?? '');
  if (text !== undefined && own.length === 0)
    source.refuse(name, 'names a file with no certificate', 'Give one in PEM format.');
  return trustedAuthorities(source.env, own);
}

/** Takes the login out of an address. */
function addressIn(
  source: SettingSource,
  name: string,
  example: string,
): { url: URL; username: string; password: string } {
  const text = source.text(name) ?? '';
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.search || url.hash)
    source.refuse(name, 'is not a valid address', `Write it like ${example}.`);
  if (url.password && source.isConfigured(name)) {
    source.refuse(
      name,
      'holds a password, and tasks and logs can see the configuration',
      'Set it in the environment.',
    );
  }
  const [username, password] = [unescape(url.username), unescape(url.password)];
  url.username = '';
  url.password = '';
  return { url, username, password };
}

function serverOf(source: SettingSource): ServerAddress {
  const { url, username, password } = addressIn(source, PLACE, 'https://cache.example.com/bakebox');
  const token = source.secret('BAKEBOX_TEAM_CACHE_TOKEN');
  if (token && !/^[\x20-\x7e]+$/.test(token)) {
    source.refuse(
      'BAKEBOX_TEAM_CACHE_TOKEN',
      'has characters that HTTP cannot carry',
      'Give one line of ASCII.',
    );
  }
  const login =
    username || password
      ? `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`
      : undefined;
  const proxy = proxyFor(url, source.env);
  const encrypted = [url.href, proxy].some((address) => address?.startsWith('https:'));
  return {
    url: url.href.replace(/\/+$/, ''),
    authorization: token ? `Bearer ${token}` : login,
    proxy,
    authorities: encrypted ? authoritiesOf(source) : undefined,
  };
}

function storageOf(source: SettingSource, place: string): TeamSettings['storage'] {
  const scheme = /^([a-z][a-z\d+.-]+):\//i.exec(place)?.[1]?.toLowerCase();
  if (scheme === 'http' || scheme === 'https') return serverOf(source);
  if (scheme === undefined) return { directory: source.path(PLACE) ?? place };
  if (/^file:\/\/\//i.test(place)) return { directory: unescape(place.slice('file://'.length)) };
  return source.refuse(
    PLACE,
    `cannot be a ${scheme}: address`,
    scheme.startsWith('redis')
      ? `Redis holds only the records: name it in ${RECORDS}, and give a directory or an HTTP address here.`
      : 'Give a directory, or an address that starts with http://, https:// or file:///.',
  );
}

function redisOf(source: SettingSource): RedisAddress | undefined {
  if (!source.text(RECORDS)) return undefined;
  const example = 'redis://cache.example.com:6379/0';
  const { url, username, password } = addressIn(source, RECORDS, example);
  if (!/^rediss?:$/.test(url.protocol) || !/^(\/\d*)?$/.test(url.pathname)) {
    source.refuse(RECORDS, 'is not the address of a Redis database', `Write it like ${example}.`);
  }
  return {
    url: url.href,
    username: username || undefined,
    password: source.secret('BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD') ?? (password || undefined),
    authorities: url.protocol === 'rediss:' ? authoritiesOf(source) : undefined,
  };
}

function listedKeys(source: SettingSource): string[] {
  const name = 'BAKEBOX_TEAM_CACHE_TRUSTED_KEYS';
  const listed = words(source.text(name)?.replaceAll(',', ' '));
  if (listed.every(isPublicKey)) return listed;
  return source.refuse(
    name,
    'holds something that is not a public key',
    'List keys as `bakebox cache keygen` prints them.',
  );
}

function keysOf(source: SettingSource): Pick<TeamSettings, 'signingKey' | 'trustedKeys'> {
  const signing = 'BAKEBOX_TEAM_CACHE_SIGNING_KEY';
  const listed = listedKeys(source);
  const text = source.secret(signing);
  if (text === undefined) return { trustedKeys: listed };
  const signingKey =
    parsePrivateKey(text) ??
    source.refuse(
      signing,
      'is not an Ed25519 private key',
      'Give what `bakebox cache keygen` writes to its file.',
    );
  // An output built from an unsigned entry should not be signed, so a machine that signs always
  // requires signatures.
  return { signingKey, trustedKeys: [...listed, publicKeyOf(signingKey)] };
}

/** A misspelt name could silently turn off the check of signatures. */
function warnOfUnknown(source: SettingSource, warn: (diagnostic: Diagnostic) => void): void {
  const known = TEAM_CACHE.map(({ name }) => name);
  for (const name of source.names.filter(
    (each) => each.startsWith(PLACE) && !known.includes(each),
  )) {
    const remedy = `Did you mean ${closest(name, known)}?`;
    warn({
      code: 'team-cache-setting',
      message: `${name} is not a setting`,
      position: source.positionOf(name),
      remedy,
    });
  }
}

/** Undefined if there is no team cache. */
export function readTeamSettings(
  sources: SettingSources,
  warn: (diagnostic: Diagnostic) => void,
  { off = false }: { off?: boolean } = {},
): TeamSettings | undefined {
  const source = new SettingSource(sources);
  warnOfUnknown(source, warn);
  if (off) return undefined;
  if (!source.text(PLACE) && source.isConfigured(PLACE) && source.text(RECORDS)) {
    source.refuse(
      RECORDS,
      `is set, but ${PLACE} is not`,
      `Redis holds only the records: say in ${PLACE} where the files go.`,
    );
  }
  const setting = teamCacheSetting((name) => source.text(name));
  if (!setting) return undefined;
  const { place, mode, writable } = setting;
  const storage = storageOf(source, place);
  return {
    name: 'directory' in storage ? storage.directory : storage.url,
    storage,
    records: redisOf(source),
    writable:
      writable ?? source.refuse('BAKEBOX_TEAM_CACHE_MODE', `is "${mode}"`, 'Choose read or write.'),
    ...keysOf(source),
    timeoutMs: source.seconds('BAKEBOX_TEAM_CACHE_TIMEOUT', 10) * 1000,
    uploadTimeoutMs: source.seconds('BAKEBOX_TEAM_CACHE_UPLOAD_TIMEOUT', 600) * 1000,
  };
}

/** These apply to copies of the team cache's entries even while it is turned off. */
export function readTrustedKeys(sources: SettingSources): string[] {
  return listedKeys(new SettingSource(sources));
}
