import type { Variable } from './variable.js';

function secret(name: string, meaning: string): Variable[] {
  return [
    { name, meaning: `In the environment only: ${meaning}` },
    { name: `${name}_FILE`, meaning: `A file that holds the value of \`${name}\`.` },
  ];
}

export const TEAM_CACHE: readonly Variable[] = [
  {
    name: 'BAKEBOX_TEAM_CACHE',
    meaning:
      'The [team cache](team-cache.md): a directory, or an `http://`, `https://` or `file:///` ' +
      'address. `off` or an empty value disables it.',
  },
  {
    name: 'BAKEBOX_TEAM_CACHE_CA_FILE',
    meaning: 'A PEM file of extra certificate authorities to trust for the team cache.',
  },
  {
    name: 'BAKEBOX_TEAM_CACHE_MODE',
    meaning: '`read`, the default, or `write` to upload to the team cache as well.',
  },
  {
    name: 'BAKEBOX_TEAM_CACHE_RECORDS',
    meaning:
      "A `redis://` or `rediss://` address for the team cache's records. Unset, they are kept with its files.",
  },
  ...secret(
    'BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD',
    'the password for Redis. A user name goes in the address.',
  ),
  ...secret(
    'BAKEBOX_TEAM_CACHE_SIGNING_KEY',
    'the private key that signs uploads, from `bakebox cache keygen`.',
  ),
  {
    name: 'BAKEBOX_TEAM_CACHE_TIMEOUT',
    meaning:
      'Seconds to [wait for a slow team cache](team-cache.md#when-it-fails) before continuing ' +
      'without it. By default 10.',
  },
  ...secret('BAKEBOX_TEAM_CACHE_TOKEN', 'the bearer token for an HTTP team cache.'),
  {
    name: 'BAKEBOX_TEAM_CACHE_TRUSTED_KEYS',
    meaning:
      'Public keys, separated by spaces. If any are listed, an entry built on another machine ' +
      'must be signed by one of them.',
  },
  {
    name: 'BAKEBOX_TEAM_CACHE_UPLOAD_TIMEOUT',
    meaning: 'The seconds that a finished build waits for its uploads. By default 600.',
  },
];
