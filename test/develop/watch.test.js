import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { differences, fileStates } from '../../dist/tools/watch/files.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { load } from './support.js';

executorTest(
  'a watch follows sources, recipes and settings, outlives mistakes, and never sets itself off',
  async (t) => {
    const recipe =
      'SRC_URI = "file://in"\ndo_install() {\n    echo $(cat in) ${WORD} > ${D}/out\n}\n';
    // The layer holds the build directory.
    const rig = new Rig(t, {
      'bakebox.yaml': 'version: 1\nlayers: [.]\nvars: { WORD: a }\n',
      'app.bb': 'broken',
    });
    const replace = (name, text) => {
      rig.write({ [`${name}.new`]: text });
      fs.renameSync(rig.path(`${name}.new`), rig.path(name));
    };
    const edits = [
      () => replace('app.bb', recipe),
      () => rig.write({ 'files/in': 'one' }),
      () => replace('files/in', 'two'),
      () => rig.write({ 'more/app.bbappend': 'WORD .= "b"\n' }),
      () => replace('bakebox.yaml', 'version: 1\nlayers: [.]\nvars: { WORD: c }\n'),
    ];
    const [seen, changes, stopping] = [[], [], new AbortController()];
    await (
      await load(rig)
    ).watch({
      targets: ['app'],
      task: 'install',
      signal: stopping.signal,
      onBuild: ({ result, error }) => {
        seen.push(
          result
            ? rig.read('build/tmp/work/app/work/image/out').trim()
            : /in was not found/.test(error.message),
        );
      },
      onEvent: ({ type }) => type === 'build-finished' && seen.length === 5 && rig.remove('more'),
      onChange: (files) => changes.push(files.map((file) => path.relative(rig.root, file)).join()),
      onWaiting: () => (edits.shift() ?? (() => stopping.abort()))(),
    });
    t.deepEqual(seen, [false, true, 'one a', 'two a', 'two ab', 'two cb', 'two c']);
    t.deepEqual(changes, [
      'app.bb',
      'files/in',
      'files/in',
      'more/app.bbappend',
      'bakebox.yaml',
      'more/app.bbappend',
    ]);
  },
);

test("version control, editors' own files and a layer's other files are passed over", (t) => {
  const rig = new Rig(t, { 'tree/main.c': '' });
  const look = () =>
    fileStates(
      { paths: new Set([rig.path('tree')]), layers: new Set([rig.path('layer')]) },
      new Set([rig.path('tree/build.log')]),
    );
  const before = look();
  const names = [
    'tree/.git/index',
    'tree/.main.c.swp',
    'tree/main.c~',
    'tree/build.log',
    'layer/notes.txt',
    'tree/sub/.config',
  ];
  rig.write(Object.fromEntries(names.map((name) => [name, ''])));
  t.deepEqual(differences(before, look()), [rig.path('tree/sub/.config')]);
});
