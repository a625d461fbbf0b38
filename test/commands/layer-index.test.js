import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { layerConf } from './fixtures.js';

/**
 * A layer index on loopback, which also serves its layers' repositories over git's plain HTTP
 * protocol.
 */
async function startIndex(t) {
  const remote = new Rig(t, {
    'tools/meta-app/conf/layer.conf': layerConf('app', 'LAYERDEPENDS_app = "base lib"'),
    'meta-lib/conf/layer.conf': layerConf('lib'),
  });
  for (const [name, branch] of [
    ['tools', 'wrynose'],
    ['meta-lib', 'stable'],
  ]) {
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.invalid', ...args], {
        cwd: remote.path(name),
      });
    git('init', '-q', '-b', branch);
    git('add', '.');
    git('commit', '-q', '-m', 'Add the layer');
    git('update-server-info');
  }
  const server = http.createServer((request, response) => {
    const { pathname } = new URL(request.url, url);
    const [, table] = /^\/index\/api\/(\w*)\/?$/.exec(pathname) ?? [];
    const file = remote.path(pathname.slice(1).replace('.git/', '/.git/'));
    const links = Object.fromEntries(
      Object.keys(tables).map((name) => [name, `${url}/index/api/${name}/`]),
    );
    if (table !== undefined) response.end(JSON.stringify(table ? tables[table] : links));
    else if (fs.statSync(file, { throwIfNoEntry: false })?.isFile())
      response.end(fs.readFileSync(file));
    else response.writeHead(404).end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.teardown(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const layers = [
    ['the-core', 'core.git', { collection: 'base' }],
    ['meta-lib', 'meta-lib.git', { actual_branch: 'stable' }],
    ['meta-app', 'tools.git', { vcs_subdir: 'meta-app' }],
    ['meta-gone', 'gone.git', {}],
    ['meta-astray', 'tools.git', { vcs_subdir: '../..' }],
  ];
  const tables = {
    branches: [
      { id: 1, name: 'master' },
      { id: 2, name: 'wrynose' },
    ],
    layerItems: layers.map(([name, repository], id) => ({
      id,
      name,
      vcs_url: `${url}/${repository}`,
    })),
    layerBranches: layers.map(([, , more], id) => ({ id: 10 + id, layer: id, branch: 2, ...more })),
    layerDependencies: [
      [12, 0],
      [12, 1],
      [11, 0],
    ].map(([layerbranch, dependency]) => ({
      layerbranch,
      dependency,
      required: true,
    })),
  };
  return `${url}/index/`;
}

async function project(t) {
  return Rig.buildDirectory(t, {
    'conf/local.conf': `BBLAYERS_LAYERINDEX_URL = "${await startIndex(t)}"\nBBLAYERS_FETCH_DIR = "\${TOPDIR}/../fetched"\n`,
  });
}

executorTest.withPrograms('git')(
  'layerindex-fetch clones a layer and its dependencies into BBLAYERS_FETCH_DIR',
  async (t) => {
    const rig = await project(t);
    const { stdout } = await rig.succeed('layers', 'layerindex-fetch', '-n', 'meta-app');
    t.regex(
      stdout,
      /=\nmeta-lib +http.*meta-lib\.git \(stable\)\n {2}required by: meta-app\nmeta-app +http.*\(wrynose\) +meta-app\n$/,
    );
    t.false(rig.exists('../fetched'));
    await rig.succeed('layers', 'layerindex-fetch', 'meta-app');
    t.true(
      rig
        .read('conf/bblayers.conf')
        .includes(
          `/meta ${rig.path('../fetched/meta-lib')} ${rig.path('../fetched/tools/meta-app')}"`,
        ),
    );
    t.deepEqual(fs.readdirSync(rig.path('../fetched')), ['meta-lib', 'tools']);
  },
);

executorTest.withPrograms('git')('what cannot be fetched leaves nothing behind', async (t) => {
  const rig = await project(t);
  const before = rig.read('conf/bblayers.conf');
  const refusal = async (name) => (await rig.run('layers', 'layerindex-fetch', name)).stderr;
  t.regex(
    await refusal('meta-ap'),
    /no layer named meta-ap on this branch\n {2}did you mean meta-app/,
  );
  t.regex(await refusal('meta-gone'), /cannot clone http.*gone\.git/);
  t.regex(await refusal('meta-astray'), /unusable place/);
  t.deepEqual(fs.readdirSync(rig.path('../fetched')), []);
  t.is(rig.read('conf/bblayers.conf'), before);
});
