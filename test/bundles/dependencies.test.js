// The command runs dist/bundles/, where a package can load differently than in dist/'s modules.
// So each package that is loaded late, or only by one feature, is used here through bin/run.js.
// These are run that way elsewhere: undici in store/commands, ws in signatures/handlers, fzstd and
// diff in explain/why, the SPDX lists in attest/documents, and sqlite3 in every build.
import { execFileSync } from 'node:child_process';
import { importImage } from '../container/image-rig.js';
import { startRedis } from '../store/servers.js';
import { dockerTest, executorTest, programTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LIB = { 'recipes/lib_1.0.bb': 'LICENSE = "MIT"\ndo_install() {\n  echo a > ${D}/a\n}\n' };

executorTest.withPrograms('redis-server', 'redis-cli')(
  '@keyv/redis: one build shares its records with another',
  async (t) => {
    const redis = await startRedis(t);
    const env = { ...redis.env, BAKEBOX_TEAM_CACHE: new Rig(t).root };
    const writer = Rig.project(t, LIB, { env: { ...env, BAKEBOX_TEAM_CACHE_MODE: 'write' } });
    await writer.succeed('build', 'lib');
    t.not(redis.command('dbsize'), '0');
    const { ran, restored } = await Rig.project(t, LIB, { env }).build('lib');
    t.deepEqual([ran, restored.includes('lib:do_install')], [[], true]);
  },
);

executorTest('dagre: a graph is drawn as SVG', async (t) => {
  const { stdout } = await Rig.project(t, LIB).succeed('graph', 'lib', '--format', 'svg');
  t.regex(stdout, /<svg[^]*install/);
});

const WRITE_PICKLE = `import pickle, sys
data = {'task': 'do_work', 'basehash': 'a', 'varvals': {'do_work': 'make', 'V': 'pickled'},
        'taskdeps': {'V'}, 'gendeps': {'V': set()}}
pickle.dump(data, open(sys.argv[1], 'wb'), -1)`;

programTest('python3')('pickleparser: diffsigs reads a file of BitBake 1.46', async (t) => {
  const rig = new Rig(t);
  execFileSync('python3', ['-c', WRITE_PICKLE, rig.path('old.sigdata')]);
  t.regex((await rig.succeed('diffsigs', 'old.sigdata')).stdout, /pickled/);
});

executorTest('tar-stream: verify looks inside an archive', async (t) => {
  const rig = Rig.project(t, {
    'recipes/lib_1.0.bb': `LICENSE = "MIT"
do_install() {
  od -An -N16 -x /dev/urandom > noise
  tar -cf \${D}/a.tar noise
}
`,
  });
  t.regex((await rig.run('verify', 'lib')).output, /tar member noise/);
});

dockerTest('dockerignore and dockerode: an image is built from a Dockerfile', async (t) => {
  const Dockerfile = `FROM ${await importImage(t, '')}
COPY . /files/
RUN test -e /files/data && test ! -e /files/a.log
`;
  const files = { Dockerfile, '.dockerignore': '*.log\n', data: '', 'a.log': '' };
  const rig = Rig.project(
    t,
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`image/${name}`, text])),
    { executor: 'docker' },
  );
  await rig.succeed('image', 'build', './image');
  t.regex(rig.read('bakebox.lock'), /image\/Dockerfile/);
});
