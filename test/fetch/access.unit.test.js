import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { fetchAccess } from '../../dist/bridge/fetch/access.js';
import { fetchNeeds } from '../../dist/bridge/fetch/needs.js';

function scratch(t, files = {}) {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-access-')));
  t.teardown(() => fs.rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
  return root;
}

/**
 * The access of a user with these files at home, and a way to find on the host what a container
 * would see.
 */
function access(t, files, env = () => ({})) {
  const home = scratch(t, files);
  const result = fetchAccess(
    { HOME: home, PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', ...env(home) },
    scratch(t),
  );
  const [{ source, target }] = result.mounts;
  const onHost = (file) => path.join(source, path.relative(target, file));
  return { ...result, source, onHost, read: (file) => fs.readFileSync(onHost(file), 'utf8') };
}

test('passes proxies in both spellings, and no other variable', (t) => {
  const { env } = access(t, {}, () => ({
    HTTPS_PROXY: 'http://proxy:1',
    no_proxy: 'here',
    AWS_SECRET_ACCESS_KEY: 'key',
  }));
  t.like(env, {
    https_proxy: 'http://proxy:1',
    HTTPS_PROXY: 'http://proxy:1',
    no_proxy: 'here',
    NO_PROXY: 'here',
  });
  t.false('AWS_SECRET_ACCESS_KEY' in env || 'NETRC' in env || 'SSH_AUTH_SOCK' in env);
});

test('copies logins and hosts, but no key and no command', (t) => {
  const { env, read, onHost, source } = access(t, {
    '.netrc': 'machine a login b password c',
    '.ssh/known_hosts': 'a ssh-ed25519 AAAA',
    '.ssh/id_ed25519': 'private',
    '.ssh/config':
      'Host short\n  HostName long.invalid\n  Port 2222\n  ProxyCommand nc %h\nMatch exec true\n  User other\n',
  });
  t.is(read(env.NETRC), 'machine a login b password c');
  t.is(fs.statSync(onHost(env.NETRC)).mode & 0o777, 0o600);
  t.deepEqual(fs.readdirSync(path.join(source, '.ssh')).sort(), ['config', 'known_hosts']);
  const settings = execFileSync(
    'ssh',
    ['-G', '-T', '-F', onHost(env.BAKEBOX_SSH_CONFIG), 'short'],
    { encoding: 'utf8' },
  );
  t.regex(settings, /^hostname long\.invalid\nport 2222$/mu);
  t.notRegex(settings, /proxycommand|user other/u);
  t.regex(read(/^userknownhostsfile (.*)/mu.exec(settings)[1]), /^a ssh-ed25519/u);
});

for (const [name, env] of [
  ['with git', {}],
  ['without git', { PATH: '/nonexistent' }],
]) {
  test(`keeps only git settings about access, ${name}`, (t) => {
    const result = access(
      t,
      {
        '.gitconfig':
          '[url "ssh://git@a.b/"]\n insteadOf = https://a.b/ # why\n[core]\n autocrlf = true\n hooksPath = /x\n',
      },
      () => env,
    );
    const listed = execFileSync('git', [
      'config',
      '--list',
      '--file',
      result.onHost(result.env.GIT_CONFIG_GLOBAL),
    ]);
    t.is(String(listed), 'url.ssh://git@a.b/.insteadof=https://a.b/\nsafe.directory=*\n');
  });
}

test('adds custom authorities to the public ones, and leaves out a key that lies beside them', (t) => {
  const certificate = '-----BEGIN CERTIFICATE-----\nQUJD\n-----END CERTIFICATE-----';
  const { env, read } = access(
    t,
    { 'ca.pem': `-----BEGIN PRIVATE KEY-----\n${certificate}` },
    (home) => ({ NODE_EXTRA_CA_CERTS: path.join(home, 'ca.pem') }),
  );
  const bundle = read(env.SSL_CERT_FILE);
  t.true(
    bundle.includes(certificate) &&
      bundle.split('BEGIN CERTIFICATE').length > 50 &&
      !bundle.includes('PRIVATE'),
  );
  t.is(env.GIT_SSL_CAINFO, env.SSL_CERT_FILE);
});

test('mounts the agent only while its socket exists', async (t) => {
  const socket = path.join(scratch(t), 'agent');
  t.is(access(t, {}, () => ({ SSH_AUTH_SOCK: socket })).mounts.length, 1);
  const agent = net.createServer();
  await new Promise((resolve) => {
    agent.listen(socket, resolve);
  });
  t.teardown(() => agent.close());
  const { env, mounts } = access(t, {}, () => ({ SSH_AUTH_SOCK: socket }));
  t.like(mounts[1], { source: socket, target: env.SSH_AUTH_SOCK });
});

test('finds the local paths that fetching reads', (t) => {
  const root = scratch(t, {
    'mirror/inner/a': '',
    'sstate/a': '',
    'a repo/.git/HEAD': '',
    'svn/db/current': '',
    'pattern/a': '',
    'worktree/.git': 'gitdir: ../main/.git/worktrees/w\n',
    'main/.git/worktrees/w/commondir': '../..\n',
    'top/.gitmodules': '[submodule "s"]\n\turl = ../sub\n',
    'sub/a': '',
  });
  const variables = {
    SRC_URI:
      `file://beside.patch https://h/a git://${root}/a%20repo;branch=b git://${root}/worktree;protocol=file ` +
      `gitsm://${root}/top svn://${root}/svn/project;protocol=file;module=trunk`,
    PREMIRRORS: `file://${root}/pattern file://${root}/mirror/ \\n git://.*/.* file://${root}/mirror/inner/ \\n`,
    MIRRORS: `http://.*/.* file://${root}/absent/ git://.*/.* git:///PATH;protocol=file`,
    SSTATE_MIRRORS: `file://.* file://${root}/sstate/PATH;downloadfilename=PATH`,
  };
  t.deepEqual(
    fetchNeeds((name) => variables[name]),
    {
      localPaths: ['a repo', 'main/.git', 'mirror', 'sstate', 'sub', 'svn', 'top', 'worktree'].map(
        (name) => path.join(root, name),
      ),
      image: 'fetch',
    },
  );
});

test('asks for the fetch image only for a source that needs its clients', (t) => {
  const variables = {
    SRC_URI: 'git://h/a npm://h;package=a',
    MIRRORS: 'svn://.*/.* svn://mirror/',
  };
  t.deepEqual(
    fetchNeeds((name) => variables[name]),
    { localPaths: [], image: undefined },
  );
});
