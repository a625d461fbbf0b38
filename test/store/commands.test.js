import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { readTree } from './rig.js';
import { TOKENS, startNginx } from './servers.js';
import { machine, shelfPath } from './team-rig.js';

const CONTENT = 'the library\n';
const RECIPES = {
  'recipes/lib_1.0.bb':
    'LICENSE = "MIT"\ndo_install() {\n  mkdir -p ${D}/usr\n  echo the library > ${D}/usr/lib.txt\n}\n',
};

executorTest.withPrograms('nginx', 'openssl')(
  'CI fills a signed cache that laptops restore from, and repairs it',
  async (t) => {
    const nginx = await startNginx(t);
    const ci = Rig.project(t, RECIPES);
    const keyFile = path.join(ci.top, 'signing.key');
    const publicKey = (await ci.succeed('cache', 'keygen', keyFile)).stdout.trim();
    t.is(fs.statSync(keyFile).mode & 0o777, 0o600);
    const vars = { BAKEBOX_TEAM_CACHE: nginx.url, BAKEBOX_TEAM_CACHE_TRUSTED_KEYS: publicKey };
    const files = {
      ...RECIPES,
      'bakebox.yaml': `version: 1\nlayers: [./recipes]\nvars: ${JSON.stringify(vars)}\n`,
    };
    const trust = { SSL_CERT_FILE: nginx.certificate };
    const writing = {
      ...trust,
      BAKEBOX_TEAM_CACHE_TOKEN: TOKENS.write,
      BAKEBOX_TEAM_CACHE_MODE: 'write',
      BAKEBOX_TEAM_CACHE_SIGNING_KEY_FILE: keyFile,
    };

    await ci.succeed('build', 'lib');
    ci.write(files);
    Object.assign(ci.env, writing);
    t.like(
      await ci.build('lib'),
      { ok: true, ran: [], restored: [] },
      'the settings change no signature',
    );

    const laptop = Rig.project(t, files, {
      env: { ...trust, BAKEBOX_TEAM_CACHE_TOKEN: TOKENS.read },
    });
    const restored = await laptop.build('lib');
    t.deepEqual([restored.ran, restored.restored.includes('lib:do_install')], [[], true]);
    t.notRegex(restored.stderr, /WARNING/);

    const object = shelfPath(nginx.root, 'objects', sha256(CONTENT));
    fs.writeFileSync(object, CONTENT.toUpperCase());
    const fresh = Rig.project(t, files, { env: writing });
    const rebuilt = await fresh.build('lib');
    t.true(rebuilt.ok && rebuilt.ran.includes('lib:do_install'));
    t.regex(rebuilt.stderr, /the team cache's copy of lib:do_\w+ is damaged/);
    t.is(fs.readFileSync(object, 'utf8'), CONTENT);
    t.false(
      JSON.stringify([rebuilt.output, readTree(fresh.top), readTree(nginx.root)]).includes(
        TOKENS.write,
      ),
    );
  },
);

executorTest(
  "a task cannot find the team cache's secrets, even with the whole environment passed through",
  async (t) => {
    const recipe = `addtask probe before do_build
python do_probe() {
    import glob, os
    seen = [str(d.getVar('BB_ORIGENV').getVar(name)) + str(d.getVar(name)) for name in ('BAKEBOX_TEAM_CACHE_TOKEN', 'PLAIN')]
    seen += os.environ.values()
    seen += [open(file, errors='replace').read() for file in glob.glob('/proc/[0-9]*/environ') if os.access(file, os.R_OK)]
    with open(d.expand('\${TOPDIR}/seen.txt'), 'w') as out:
        out.write(' '.join(seen))
}
`;
    const env = {
      BB_PRESERVE_ENV: '1',
      BAKEBOX_TEAM_CACHE_TOKEN: 'token-5f2a',
      PLAIN: 'plain-5f2a',
    };
    const rig = Rig.buildDirectory(t, { 'meta/recipes/probe_1.0.bb': recipe }, { env });
    await rig.succeed('build', 'probe');
    t.true(rig.read('seen.txt').includes(env.PLAIN));
    t.false(JSON.stringify(readTree(rig.top)).includes(env.BAKEBOX_TEAM_CACHE_TOKEN));
  },
);

test('the cache commands work outside a project', async (t) => {
  const rig = new Rig(t);
  const { store, save } = await machine(
    t,
    {},
    { home: (...names) => path.join(rig.top, ...names) },
  );
  await save('intact');
  await save('damaged');
  await store.close();
  const object = sha256('damaged');
  fs.truncateSync(path.join(rig.cache, 'outputs/v1/objects', object.slice(0, 2), object.slice(2)));

  const verified = await rig.run('cache', 'verify');
  t.is(verified.code, 1);
  t.regex(
    verified.stdout,
    /^damaged: demo:do_install: .* was truncated or altered\nChecked 2 outputs/,
  );
  t.like(await rig.run('cache', 'prune', '--max-age', '30'), { code: 2, stdout: '' });
  t.like(JSON.parse((await rig.succeed('cache', 'prune', '--max-size', '0', '--json')).stdout), {
    evicted: 1,
    keptBytes: 0,
  });
  t.regex(
    (await rig.succeed('cache')).stdout,
    /Outputs: 0 under 0 keys.*\nKeys lost lately: 1 evicted, 1 damaged/,
  );
});
