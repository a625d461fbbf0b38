import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import type { Environment } from '../../common/paths.js';
import { readRegularFile } from '../../common/regular-file.js';

export type GitSetting = readonly [key: string, value: string];

/**
 * Settings about reaching servers. The rest (hooks, filters, line endings) would make a build
 * depend on its user.
 */
const ABOUT_ACCESS = [
  /^url\..+\.insteadof$/iu,
  /^http\.(.+\.)?(proxy|proxyauthmethod|extraheader|sslverify|sslcainfo|sslcert|sslkey|version)$/iu,
  /^credential\.(.+\.)?(username|usehttppath)$/iu,
];

function throughGit(env: Environment): GitSetting[] | undefined {
  // Run in the root directory, so that no repository's own settings take part.
  const { status, stdout } = spawnSync('git', ['config', '--null', '--list', '--includes'], {
    env,
    cwd: '/',
    encoding: 'utf8',
  });
  if (status !== 0) return undefined;
  return stdout
    .split('\0')
    .filter(Boolean)
    .map((entry) => {
      const [key = '', ...lines] = entry.split('\n');
      return [key, lines.length > 0 ? lines.join('\n') : 'true'];
    });
}

/** For a machine that has git's configuration but no git. Does not follow includes. */
function parse(text: string): GitSetting[] {
  const settings: GitSetting[] = [];
  let section = '';
  for (const line of text.split('\n')) {
    const header = /^\s*\[([\w.-]+)(?:\s+"(.*)")?\]/u.exec(line);
    const entry = /^\s*([\w-]+)\s*=\s*(?:"(.*)"|([^#;]*?))\s*(?:[#;].*)?$/u.exec(line);
    if (header) section = [header[1], header[2]].filter((part) => part !== undefined).join('.');
    else if (entry) settings.push([`${section}.${entry[1] ?? ''}`, entry[2] ?? entry[3] ?? '']);
  }
  return settings;
}

export function gitAccessSettings(env: Environment, home: string): GitSetting[] {
  const standard = [
    path.join(env['XDG_CONFIG_HOME'] || path.join(home, '.config'), 'git/config'),
    path.join(home, '.gitconfig'),
  ];
  const files = (env['GIT_CONFIG_GLOBAL'] ? [env['GIT_CONFIG_GLOBAL']] : standard).filter((file) =>
    fs.existsSync(file),
  );
  const settings =
    throughGit(env) ?? files.flatMap((file) => parse(readRegularFile(file).toString()));
  return settings.filter(([key]) => ABOUT_ACCESS.some((pattern) => pattern.test(key)));
}

export function formatGitConfig(settings: readonly GitSetting[]): string {
  const quoted = (text: string): string =>
    `"${text.replace(/["\\]/gu, '\\$&').replaceAll('\n', '\\n')}"`;
  return settings
    .map(([key, value]) => {
      const [section = '', ...rest] = key.split('.');
      const name = rest.pop() ?? '';
      return `[${section}${rest.length > 0 ? ` ${quoted(rest.join('.'))}` : ''}]\n\t${name} = ${quoted(value)}\n`;
    })
    .join('');
}
