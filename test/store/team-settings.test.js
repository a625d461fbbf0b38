import test from 'ava';
import { generateKeys } from '../../dist/store/team/keys.js';
import { proxyFor } from '../../dist/store/team/proxy.js';
import { readTeamSettings } from '../../dist/store/team/settings.js';
import { workspace, writeTree } from './rig.js';

const SERVER = 'http://cache.example/team';
const ORIGIN = { file: '/project/local.conf', line: 3, text: 'hunter2' };

/** Names are given without BAKEBOX_TEAM_CACHE, so `''` is the place itself. */
function read(given, configured = {}, { warn = () => {}, root = '/project' } = {}) {
  const named = (values) =>
    Object.fromEntries(
      Object.entries(values).map(([name, text]) => [`BAKEBOX_TEAM_CACHE${name}`, text]),
    );
  const settings = named(configured);
  const origins = Object.fromEntries(Object.keys(settings).map((name) => [name, ORIGIN]));
  const env = { HOME: '/home/me', ...named(given) };
  return readTeamSettings({ env, cwd: '/here', configuration: { settings, origins, root } }, warn);
}

test('the environment wins, paths start where they were written, and reading is the default', (t) => {
  t.like(read({}, { '': '../shared' }), {
    name: '/shared',
    writable: false,
    trustedKeys: [],
    timeoutMs: 10_000,
  });
  t.like(read({ '': 'mine', _MODE: 'write' }, { '': SERVER, _UPLOAD_TIMEOUT: '5' }), {
    name: '/here/mine',
    writable: true,
    uploadTimeoutMs: 5000,
  });
  t.deepEqual(
    ['~/team', 'file:///a%20b'].map((place) => read({ '': place }).name),
    ['/home/me/team', '/a b'],
  );
  for (const place of ['', 'off'])
    t.is(read({ '': place }, { '': SERVER, _RECORDS: 'redis://host' }), undefined);
});

test('secrets come from the environment or from files, and are no part of a name', (t) => {
  const { privateKey, publicKey } = generateKeys();
  const root = writeTree(workspace(t)(), { token: 'abc\n', key: privateKey, password: 'xyz\n' });
  const files = {
    _TOKEN_FILE: 'token',
    _SIGNING_KEY_FILE: 'key',
    _RECORDS_PASSWORD_FILE: 'password',
  };
  t.like(read({}, { '': SERVER, _RECORDS: 'redis://ci@host/2', ...files }, { root }), {
    storage: { authorization: 'Bearer abc' },
    records: { url: 'redis://host/2', username: 'ci', password: 'xyz' },
    trustedKeys: [publicKey],
  });
  t.like(read({ '': 'http://me:p%40ss@cache.example/team/' }), {
    name: SERVER,
    storage: { url: SERVER, authorization: `Basic ${btoa('me:p@ss')}` },
  });
  for (const ending of [' ', '\\n', '\r\n']) {
    t.deepEqual(
      read({ '': SERVER, _SIGNING_KEY: privateKey.replaceAll('\n', ending) }).trustedKeys,
      [publicKey],
    );
  }
});

test('a bad setting is refused with its place and a remedy, and no secret', (t) => {
  for (const [configured, message] of [
    [{ _TOKEN: 'hunter2' }, /TOKEN is a secret/],
    [{ _SIGNING_KEY: 'hunter2' }, /SIGNING_KEY is a secret/],
    [{ '': 'https://me:hunter2@host' }, /holds a password/],
    [{ _RECORDS: 'redis://:hunter2@host' }, /holds a password/],
    [{ '': 'https://host/?token=hunter2' }, /not a valid address/],
    [{ '': 'redis://host' }, /cannot be a redis: address/],
    [{ '': '', _RECORDS: 'redis://host' }, /is set, but/],
    [{ _RECORDS: 'http://host' }, /not the address of a Redis/],
    [{ _TOKEN_FILE: 'hunter2' }, /cannot be read \(ENOENT/],
    [{ _TOKEN_FILE: '/dev/null' }, /empty file/],
    [{ '': 'https://host', _CA_FILE: '/dev/null' }, /no certificate/],
    [{ _TRUSTED_KEYS: 'hunter2' }, /not a public key/],
    [{ _MODE: 'yes' }, /MODE is "yes"/],
    [{ _TIMEOUT: '0' }, /TIMEOUT is "0"/],
  ]) {
    const { diagnostic } = t.throws(() => read({}, { '': SERVER, ...configured }), { message });
    t.deepEqual(
      [diagnostic.position, Boolean(diagnostic.remedy)],
      [{ file: ORIGIN.file, line: 3 }, true],
    );
    t.notRegex(JSON.stringify(diagnostic), /hunter2/);
  }
  t.throws(() => read({ '': SERVER, _SIGNING_KEY: 'hunter2' }), {
    message: /^\w+ is not an Ed25519 private key$/,
  });
  t.throws(() => read({ '': SERVER, _TOKEN: 'two\nlines' }), { message: /HTTP cannot carry/ });
});

test('a misspelt setting is pointed out', (t) => {
  const warnings = [];
  read({ '': SERVER, _TRUSTED_KEY: 'x' }, {}, { warn: ({ remedy }) => warnings.push(remedy) });
  t.deepEqual(warnings, ['Did you mean BAKEBOX_TEAM_CACHE_TRUSTED_KEYS?']);
});

test('the proxy is chosen by scheme, unless no_proxy names the host', (t) => {
  const proxy = (address, exempt) =>
    proxyFor(new URL(address), {
      HTTPS_PROXY: 'secure:3128',
      all_proxy: 'http://any',
      no_proxy: exempt,
    });
  t.deepEqual(
    [proxy('https://a.example'), proxy('http://a.example')],
    ['http://secure:3128', 'http://any'],
  );
  for (const rule of ['*', 'example', '.example', '*.example', 'b, A.example', 'a.example:443']) {
    t.is(proxy('https://a.example', rule), undefined, rule);
  }
  for (const rule of ['ample', 'a.example:80', '10.0.0.0/8'])
    t.truthy(proxy('https://a.example', rule), rule);
  t.deepEqual(
    [proxy('https://10.1.2.3', '10.0.0.0/8'), proxy('https://[::1]:8', '::1')],
    [undefined, undefined],
  );
  t.throws(() => proxyFor(new URL(SERVER), { all_proxy: 'socks5://host' }), {
    message: /all_proxy is not .* an HTTP proxy/,
  });
});
