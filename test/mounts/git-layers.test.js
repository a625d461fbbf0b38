import fs from 'node:fs';
import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { commitAll, git, link, makeFolders } from './support.js';

const ORIGIN = { '../origin/conf/layer.conf': '', '../origin/inner/conf/layer.conf': '' };

/** Checks the repository out in each way, and gives the layers' folders. */
function checkOutLayers(rig) {
  const origin = rig.path('../origin');
  commitAll(rig, origin);
  makeFolders(rig, '../product', '../trees');
  git(rig, '../product', 'init');
  git(rig, '../product', 'submodule', 'add', origin, 'submodule');
  git(rig, '..', 'clone', origin, 'main');
  git(rig, '../main', 'worktree', 'add', '--detach', '../trees/worktree');
  git(rig, '..', 'clone', '--shared', '--bare', origin, 'lender.git');
  git(rig, '../trees', 'clone', '--shared', '../lender.git', 'borrower');

  // Google's `repo` links .git, or in older releases its entries, to .repo/projects. Objects are
  // further away.
  for (const name of ['repo', 'old-repo']) {
    const project = `../.repo/projects/${name}.git`;
    git(rig, '../trees', 'clone', origin, name);
    makeFolders(rig, '../.repo/projects', '../.repo/project-objects');
    fs.renameSync(rig.path(`../trees/${name}/.git`), rig.path(project));
    fs.renameSync(rig.path(`${project}/objects`), rig.path(`../.repo/project-objects/${name}`));
    link(rig, { [`${project}/objects`]: `../../project-objects/${name}` });
  }
  link(rig, { '../trees/repo/.git': '../../.repo/projects/repo.git' });
  for (const entry of ['objects', 'refs', 'packed-refs', 'config'])
    link(rig, {
      [`../trees/old-repo/.git/${entry}`]: `../../../.repo/projects/old-repo.git/${entry}`,
    });
  for (const entry of ['HEAD', 'index'])
    fs.copyFileSync(
      rig.path(`../.repo/projects/old-repo.git/${entry}`),
      rig.path(`../trees/old-repo/.git/${entry}`),
    );

  git(rig, '../trees', 'clone', origin, 'whole');
  link(rig, { '../links/inner': '../trees/whole/inner' });
  const layers = [
    'product/submodule',
    'trees/worktree',
    'trees/borrower',
    'trees/repo',
    'trees/old-repo',
    'links/inner',
  ];
  return layers.map((layer) => rig.path(`../${layer}`));
}

const describeAll = (layers) => `
def describe_layers():
    return ' '.join(bb.process.run('git describe --dirty', cwd=layer)[0].strip() for layer in ${JSON.stringify(layers)})
`;
const EXPECTED = 'v7 v7 v7 v7 v7 v7';

for (const { kind, test } of executors) {
  test.withPrograms('git')(
    `${kind}: git works in layers whose repositories are elsewhere`,
    async (t) => {
      const rig = Rig.buildDirectory(
        t,
        { ...ORIGIN, 'conf/local.conf': 'INHERIT += "versions"\n' },
        { executor: kind },
      );
      const layers = checkOutLayers(rig);
      rig.append('conf/bblayers.conf', `BBLAYERS += "${layers.join(' ')}"\n`);
      rig.write({
        'meta/classes/versions.bbclass': `${describeAll(layers)}
addhandler report
report[eventmask] = "bb.event.BuildStarted"
python report() {
    bb.plain('handler: ' + describe_layers())
}
`,
        'meta/recipes/app.bb': `
PARSED := "\${@describe_layers()}"
python do_report() {
    bb.plain('parser: %s, task: %s' % (d.getVar('PARSED'), describe_layers()))
}
addtask report before do_build
`,
      });
      const { output } = await rig.succeed('bitbake', 'app');
      t.true(output.includes(`handler: ${EXPECTED}`), output);
      t.true(output.includes(`parser: ${EXPECTED}, task: ${EXPECTED}`), output);
    },
  );
}

executorTest.withPrograms('git')('git works in them with the built-in layer too', async (t) => {
  const rig = Rig.project(t, ORIGIN);
  const layers = checkOutLayers(rig);
  rig.write({
    'bakebox.yaml': `version: 1\nlayers: [./recipes, ${layers.join(', ')}]\n`,
    'recipes/app_1.0.bb': `${describeAll(layers)}
PARSED := "\${@describe_layers()}"
do_install() {
    echo \${PARSED} >\${D}/versions
    echo $(for layer in ${layers.join(' ')}; do git -C $layer describe --dirty; done) >>\${D}/versions
}
`,
  });
  await rig.succeed('export', 'app', 'out');
  t.is(rig.read('out/versions'), `${EXPECTED}\n${EXPECTED}\n`);
});
