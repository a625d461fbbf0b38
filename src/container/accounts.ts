import fs from 'node:fs';
import os from 'node:os';

// Debian's fixed system accounts. Packaging looks them up by name and by id, as OpenEmbedded does
// `mail` for every package.
const GROUPS: Readonly<Record<string, number>> = {
  root: 0,
  daemon: 1,
  bin: 2,
  sys: 3,
  adm: 4,
  tty: 5,
  disk: 6,
  lp: 7,
  mail: 8,
  news: 9,
  uucp: 10,
  man: 12,
  proxy: 13,
  kmem: 15,
  dialout: 20,
  fax: 21,
  voice: 22,
  cdrom: 24,
  floppy: 25,
  tape: 26,
  sudo: 27,
  audio: 29,
  dip: 30,
  'www-data': 33,
  backup: 34,
  operator: 37,
  list: 38,
  irc: 39,
  src: 40,
  shadow: 42,
  utmp: 43,
  video: 44,
  sasl: 45,
  plugdev: 46,
  staff: 50,
  games: 60,
  users: 100,
  nogroup: 65534,
};
/** Each is in the group of its name, or else in `nogroup`. */
const USERS = {
  daemon: 1,
  bin: 2,
  sys: 3,
  sync: 4,
  games: 5,
  man: 6,
  lp: 7,
  mail: 8,
  news: 9,
  uucp: 10,
  proxy: 13,
  'www-data': 33,
  backup: 34,
  list: 38,
  irc: 39,
  nobody: 65534,
};

export interface GuestUser {
  readonly uid: number;
  readonly gid: number;
}

export interface AccountNames {
  readonly user: string;
  readonly group: string;
}

/** Undefined if the user has no name, as under `docker run --user 1234`. */
export function invokerNames(): AccountNames | undefined {
  try {
    const { username, gid } = os.userInfo();
    return { user: username, group: groupName(process.getgid?.() ?? gid) ?? username };
  } catch {
    return undefined;
  }
}

function groupName(gid: number): string | undefined {
  const lines = fs.existsSync('/etc/group') ? fs.readFileSync('/etc/group', 'utf8') : '';
  return new RegExp(`^([^:#\\n]+):[^:\\n]*:${gid}:`, 'm').exec(lines)?.[1];
}

/**
 * The first line for an id gives its name, even for id 0, and the first for a name gives its id. So
 * the user's lines go first, unless that would take a name such as `root` from the system.
 */
function accountFile(name: string, own: readonly string[], system: readonly string[]): string {
  const isTaken = system.some((line) => line.startsWith(`${name}:`));
  return `${(isTaken ? [...system, ...own] : [...own, ...system]).join('\n')}\n`;
}

/** /etc/passwd and /etc/group, in which all of `ids` have these names. */
export function accountFiles(
  names: AccountNames,
  ...ids: readonly GuestUser[]
): Record<string, string> {
  const ownUsers = ids.map(({ uid, gid }) => `${names.user}:x:${uid}:${gid}::/tmp:/bin/sh`);
  const ownGroups = ids.map(({ gid }) => `${names.group}:x:${gid}:`);
  const users = [
    'root:x:0:0::/root:/bin/sh',
    ...Object.entries(USERS).map(
      ([user, uid]) => `${user}:x:${uid}:${GROUPS[user] ?? GROUPS['nogroup']}::/:/bin/false`,
    ),
  ];
  const groups = Object.entries(GROUPS).map(([group, id]) => `${group}:x:${id}:`);
  return {
    '/etc/passwd': accountFile(names.user, ownUsers, users),
    '/etc/group': accountFile(names.group, ownGroups, groups),
  };
}
