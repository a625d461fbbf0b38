import fs from 'node:fs';
import { contentsOf } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { having, load } from './support.js';

const APP = `SRC_URI = "file://upstream.tar.gz file://fix.patch file://app.conf"
do_compile() {
    cat main app.conf > made
}
do_install() {
    { cat made; ls -d .git gone 2>/dev/null || :; } > \${D}/out
}
`;

executorTest('a source tree stands in for the upstream sources, and is only read', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': APP,
    'recipes/files/upstream.tar.gz': 'no archive',
    'recipes/files/fix.patch': 'no patch',
    'recipes/files/app.conf': 'settings\n',
    '../my tree/main': 'one\n',
    '../my tree/gone': '',
    '../my tree/.git/HEAD': '',
  });
  const project = await load(rig, { sources: { app: '../my tree' } });
  const made = async () => (await project.export('app', 'out')) && rig.read('out/out');
  const before = contentsOf(rig.path('../my tree'));
  t.is(await made(), 'one\nsettings\ngone\n');
  t.deepEqual(contentsOf(rig.path('../my tree')), before);

  rig.write({ '../my tree/main': 'two\n' });
  rig.remove('../my tree/gone');
  t.is(await made(), 'two\nsettings\n');

  // Neither the tree's place, nor .git, nor the way in which it is named, counts.
  fs.renameSync(rig.path('../my tree'), rig.path('tree'));
  rig.write({ 'tree/.git/HEAD': 'moved' });
  rig.append('bakebox.yaml', 'vars:\n  INHERIT: externalsrc\n  EXTERNALSRC:pn-app: tree\n');
  t.deepEqual(
    having('ran', await (await load(rig)).build({ targets: ['app'], task: 'install' })),
    [],
  );

  const misspelt = await t.throwsAsync(
    (await load(rig, { sources: { ap: 'tree' } })).build({ targets: ['app'] }),
  );
  t.regex(JSON.stringify(misspelt.diagnostic), /\bap\b.*\bapp\b/);
  await t.throwsAsync(load(rig, { sources: { app: 'absent' } }), {
    message: /absent, the source tree for app, is not a folder/,
  });
});

executorTest(
  'with legacy layers written for BitBake, only what was edited is copied again',
  async (t) => {
    const rig = Rig.buildDirectory(
      t,
      {
        'meta/recipes/app.bb': `SRC_URI = "git://example.invalid/app"
S = "\${WORKDIR}/src"
do_compile[dirs] = "\${S}"
do_compile() {
    for name in a b; do
        [ $name.o -nt $name ] || { cp $name $name.o; cat $name >> \${TMPDIR}/compiled; }
    done
}
addtask compile
`,
        '../tree/a': 'a1 ',
        '../tree/b': 'b1 ',
      },
      { dialect: 'legacy' },
    );
    const project = await load(rig, { sources: { app: '../tree' } });
    await project.build({ targets: ['app:do_compile'] });
    rig.write({ '../tree/b': 'b2' });
    await project.build({ targets: ['app:do_compile'] });
    t.is(rig.read('tmp/compiled'), 'a1 b1 b2');
  },
);
