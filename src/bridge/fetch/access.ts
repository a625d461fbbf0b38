import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {
  CA_VARIABLES,
  filesIn,
  readIfAny as read,
  trustedAuthorities,
} from '../../common/authorities.js';
import type { Environment } from '../../common/paths.js';
import type { Mount } from '../../container/executor.js';
import { formatGitConfig, gitAccessSettings, type GitSetting } from './git-config.js';

/** What fetch containers, and no others, get from the user's machine. */
export interface FetchAccess {
  readonly env: Record<string, string>;
  readonly mounts: Mount[];
}

const HOME = '/bakebox/access/home';
const AGENT = '/bakebox/access/ssh-agent';
const PROXY_VARIABLES = [
  'http_proxy',
  'https_proxy',
  'ftp_proxy',
  'ftps_proxy',
  'all_proxy',
  'no_proxy',
];
const PLAIN_VARIABLES = ['GIT_SSL_NO_VERIFY', 'P4PORT', 'P4USER', 'P4PASSWD', 'P4CHARSET'];
/** Files in the user's home that hold the logins of clients. */
const LOGIN_FILES = [
  '.git-credentials',
  '.cvspass',
  '.p4tickets',
  '.p4trust',
  '.npmrc',
  '.oscrc',
  '.config/osc/oscrc',
];
/**
 * The options of ~/.ssh/config that say where a host is. Others name programs and keys that a
 * container lacks.
 */
const SSH_OPTIONS =
  /^\s*(Host(Name|KeyAlias)?|Port|User|\w+Algorithms|ProxyJump|StrictHostKeyChecking)[\s=]/iu;

/** Writes a file into the container's home, and returns its path there. */
type Put = (name: string, content: string, mode?: number) => string;

function proxies(env: Environment): Record<string, string> {
  // Clients disagree on which spelling they read.
  return Object.fromEntries(
    PROXY_VARIABLES.flatMap((name) => {
      const value = env[name] || env[name.toUpperCase()];
      return value
        ? [
            [name, value],
            [name.toUpperCase(), value],
          ]
        : [];
    }),
  );
}

function authorities(env: Environment, put: Put): Record<string, string> {
  const trusted = trustedAuthorities(env);
  if (!trusted) return {};
  // These variables replace a client's certificate authorities, so the bundle includes the public
  // ones too.
  const bundle = put('authorities.pem', `${trusted.join('\n')}\n`);
  return Object.fromEntries(CA_VARIABLES.map((name) => [name, bundle]));
}

function sshHosts(text: string): string[] {
  let inMatch = false;
  return text.split('\n').filter((line) => {
    if (/^\s*(Host|Match)[\s=]/iu.test(line)) inMatch = /^\s*Match/iu.test(line);
    return !inMatch && SSH_OPTIONS.test(line);
  });
}

/**
 * ssh finds its files through the password database, not HOME, so every client is told where they
 * are.
 */
function ssh(home: string, put: Put): Record<string, string> {
  const hostFiles = [path.join(home, '.ssh/known_hosts'), '/etc/ssh/ssh_known_hosts'];
  const knownHosts = put('.ssh/known_hosts', hostFiles.map(read).join('\n'));
  const config = put(
    '.ssh/config',
    [
      ...sshHosts(read(path.join(home, '.ssh/config'))),
      'Host *',
      `UserKnownHostsFile ${knownHosts}`,
      'BatchMode yes',
      'ConnectTimeout 60',
      'ServerAliveInterval 30',
      '',
    ].join('\n'),
  );
  const command = `ssh -F ${config}`;
  const program = put('bin/ssh', `#!/bin/sh\nexec ${command} "$@"\n`, 0o700);
  return {
    BAKEBOX_SSH_CONFIG: config,
    GIT_SSH_COMMAND: command,
    SVN_SSH: `${command} -q --`,
    CVS_RSH: program,
    BRZ_SSH: program,
  };
}

function git(env: Environment, home: string, put: Put): Record<string, string> {
  const settings = gitAccessSettings(env, home).map(([key, value], index): GitSetting => {
    const namesFile = /\.ssl(cainfo|cert|key)$/iu.test(key);
    return [
      key,
      namesFile ? put(`git-${index}.pem`, read(value.replace(/^~(?=\/)/u, home))) : value,
    ];
  });
  settings.push(['safe.directory', '*']);
  // Only `get`: the store would otherwise record the passwords that URLs carry.
  const helper = `!f() { test "$1" != get || git credential-store --file=${HOME}/.git-credentials get; }; f`;
  if (read(path.join(home, '.git-credentials'))) settings.push(['credential.helper', helper]);
  return { GIT_CONFIG_GLOBAL: put('.gitconfig', formatGitConfig(settings)) };
}

/**
 * Copies what is needed into a home directory under `scratchDir`, which must be private and
 * short-lived. Clients may write to that copy; the user's own files are never mounted, and private
 * SSH keys never leave the agent.
 */
export function fetchAccess(env: Environment, scratchDir: string): FetchAccess {
  const home = env['HOME'] || os.homedir();
  const copy = path.join(scratchDir, 'access-home');
  const put: Put = (name, content, mode = 0o600) => {
    fs.mkdirSync(path.dirname(path.join(copy, name)), { recursive: true, mode: 0o700 });
    fs.writeFileSync(path.join(copy, name), content, { mode });
    return path.posix.join(HOME, name);
  };

  const access: FetchAccess = {
    env: {
      BAKEBOX_ACCESS_HOME: HOME,
      ...proxies(env),
      ...authorities(env, put),
      ...ssh(home, put),
      ...git(env, home, put),
    },
    mounts: [{ kind: 'bind', source: copy, target: HOME, writable: true }],
  };
  for (const name of PLAIN_VARIABLES) if (env[name]) access.env[name] = env[name];
  const subversionLogins = filesIn(path.join(home, '.subversion/auth')).map((file) =>
    path.relative(home, file),
  );
  for (const name of [...LOGIN_FILES, ...subversionLogins]) {
    const content = read(path.join(home, name));
    if (content) put(name, content);
  }
  const netrc = read(env['NETRC'] || path.join(home, '.netrc'));
  if (netrc) access.env['NETRC'] = put('.netrc', netrc);

  const agent = env['SSH_AUTH_SOCK'];
  if (agent && fs.existsSync(agent) && fs.statSync(agent).isSocket()) {
    access.mounts.push({
      kind: 'bind',
      source: fs.realpathSync(agent),
      target: AGENT,
      writable: true,
    });
    access.env['SSH_AUTH_SOCK'] = AGENT;
  }
  return access;
}
