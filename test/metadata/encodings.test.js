import test from 'ava';
import { YamlFile } from '../../dist/project/yaml-file.js';
import { readFiles, refusal } from '../datastore/reading.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const FORMS = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'a byte-order mark': (text) => `\uFEFF${text}`,
  'UTF-16 from Notepad': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'big-endian UTF-16': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  'no final newline': (text) => text.trimEnd(),
  'tabs and trailing blanks': (text) => text.replaceAll(' = ', '\t=\t').replaceAll('\n', ' \t\n'),
};
const RECIPE = 'A = "café \\\n 日本"\ndo_x() {\n    echo é\n}\n';

for (const [title, save] of Object.entries(FORMS)) {
  test(`a recipe saved with ${title} reads as a clean one does`, (t) => {
    const store = readFiles(t, { 'a.bb': save(RECIPE) });
    t.deepEqual([store.get('A'), store.get('do_x')], ['café  日本', '    echo é\n']);
  });
}

for (const [title, content, line, message] of [
  ['a legacy code page', Buffer.from('\nA = "café"\n', 'latin1'), 2, /not valid UTF-8.*code page/],
  [
    'UTF-32',
    Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0]),
    1,
    /encoding other than UTF-8 and UTF-16/,
  ],
]) {
  test(`${title} is named as the cause`, (t) => {
    const found = refusal(t, () => readFiles(t, { 'a.bb': content }));
    t.like(found, { code: 'encoding', position: { line } });
    t.regex(found.message, message);
  });
}

test('a no-break space that breaks bakebox.yaml is named as the cause', (t) => {
  const rig = new Rig(t, { 'bakebox.yaml': 'version:\u00a01\nlayers: []\n' });
  const found = refusal(t, () => new YamlFile(rig.path('bakebox.yaml')));
  t.like(found, { message: 'this is a no-break space', position: { line: 1, column: 9 } });
});

executorTest(
  'a project saved by Notepad, in a folder with a space and an accent, builds and places errors',
  async (t) => {
    const files = {
      'bakebox.yaml': 'version: 1\nlayers: [./recipes]\nvars:\n  WORD: café\n',
      'recipes/conf/layer.conf': 'BBPATH .= ":${LAYERDIR}"\nBBFILES += "${LAYERDIR}/*.bb"\n',
      'recipes/classes/say.bbclass':
        'do_install() {\n\techo "${WORD} ${@\'é\'.upper()}" > ${D}/out\n}\n',
      'recipes/a.bb': 'inherit say\npython do_bad() {\n    naïve = 1 / 0\n}\naddtask bad\n',
    };
    const saved = Object.entries(files).map(([name, text]) => [
      name,
      FORMS['UTF-16 from Notepad'](text),
    ]);
    const rig = Rig.project(t, Object.fromEntries(saved), { name: 'mon projet é' });
    await rig.succeed('build', 'a');
    await rig.succeed('export', 'a', 'exported');
    t.is(rig.read('exported/out'), 'café É\n');
    t.regex(
      (await rig.run('build', 'a:do_bad')).output,
      /projet é\/recipes\/a\.bb:3: .*ZeroDivisionError/,
    );
  },
);
