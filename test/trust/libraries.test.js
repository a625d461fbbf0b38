// What BitBake's hashes miss: libraries' private code, empty variables, and where a file is.
import fs from 'node:fs';
import { installed, recording, workOf } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LAYER = `BBPATH .= ":\${LAYERDIR}"
BBFILES += "\${LAYERDIR}/*.bb"
BBFILE_COLLECTIONS += "own"
BBFILE_PATTERN_own = "^\${LAYERDIR_RE}/"
addpylib \${LAYERDIR}/lib my
`;
const LIBRARY = {
  'lib/my/__init__.py': 'BBIMPORTS = ["words"]\n',
  'lib/my/words.py': `from ._tables import TABLE
CONSTANT = "constant"
DIRECT = "direct"
UNUSED = "unused"
_HOOKS = []
def _hook(function):
    _HOOKS.append(function)
@_hook
def _registered():
    return "registered"
def _helper(d):
    import my.late as late
    return ["helper", late.Word().text, d.getVar("HIDDEN")]
def sentence(d):
    return " ".join([CONSTANT, TABLE["key"], *_helper(d), _HOOKS[0]()])
`,
  'lib/my/_tables.py': 'TABLE = {}\nTABLE["key"] = "table"\n',
  'lib/my/late.py': 'class Word:\n    text = "member"\n',
};
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

function shout(rig, file, word) {
  rig.write({ [file]: rig.read(file).replace(`"${word}"`, `"${word.toUpperCase()}"`) });
}

executorTest("a library's helpers and constants count, as far as they are used", async (t) => {
  const echo = 'echo ${@my.words.sentence(d)} ${@my.words.DIRECT} ${@__import__("beside").WORD}';
  const rig = Rig.project(t, {
    ...under('recipes', { ...LIBRARY, 'conf/layer.conf': LAYER }),
    'recipes/lib/beside.py': 'WORD = "beside"\n',
    'recipes/app.bb': `HIDDEN = "hidden"\n${recording(echo)}`,
  });
  await rig.succeed('build', 'app');
  let expected = 'constant table helper member hidden registered direct beside';
  for (const [file, word, reason] of [
    ['lib/my/words.py', 'constant', /my\.words\.CONSTANT changed \(recipes\/lib\/my\/words.py:2\)/],
    ['lib/my/words.py', 'helper', /my\.words\._helper changed/],
    ['lib/my/words.py', 'registered', /my\.words\.<setup> changed/],
    ['lib/my/words.py', 'direct', /my\.words\.DIRECT changed/],
    ['lib/my/_tables.py', 'table', /my\._tables\.<setup> changed/],
    ['lib/my/late.py', 'member', /my\.late\.Word changed/],
    ['lib/beside.py', 'beside', /beside changed/],
    ['app.bb', 'hidden', /HIDDEN changed/],
  ]) {
    shout(rig, `recipes/${file}`, word);
    expected = expected.replace(word, word.toUpperCase());
    t.regex((await rig.build('app')).task('app:do_install').reason, reason);
    t.is(installed(rig, 'app'), expected);
  }
  shout(rig, 'recipes/lib/my/words.py', 'unused');
  t.deepEqual((await rig.build('app')).ran, []);
});

executorTest('a library that is edited during the build fails it, even if put back', async (t) => {
  const rig = Rig.project(t, {
    ...under('recipes', { ...LIBRARY, 'conf/layer.conf': LAYER }),
    'recipes/app.bb':
      'do_compile() {\n    bbplain waiting\n    until [ -e ${T}/go ]; do sleep 0.05; done\n}\n',
  });
  const build = rig.start(['build', 'app']);
  await build.printed(/waiting/);
  rig.write({ ...under('recipes', LIBRARY), [`${workOf(rig, 'app')}/temp/go`]: '' });
  const { code, stderr } = await build.finished;
  t.is(code, 1);
  t.regex(stderr, /recipes\/lib\/my\/\w+\.py.*the file changed after the build began/);
});

executorTest('an empty variable differs from an unset one', async (t) => {
  const recipe = `export WORD\n${recording('echo "[${WORD-unset}]"')}`;
  const rig = Rig.project(t, { 'recipes/app.bb': recipe });
  await rig.succeed('build', 'app');
  rig.append('recipes/app.bb', 'WORD = ""\n');
  const build = await rig.build('app');
  t.regex(build.task('app:do_install').reason, /^WORD changed from unset to ""/);
  t.is(installed(rig, 'app'), '[]');
});

const STORED = `SRC_URI = "file://on file://off"
export WORD
HIDDEN = "hidden"
do_fetch[file-checksums] = "\${@bb.fetch2.get_checksum_file_list(d)}"
do_fetch() {
    :
}
addtask fetch
do_make() {
    echo $(ls \${THISDIR}/files/on) "[\${WORD-unset}]" \${@my.words.sentence(d)} > \${TOPDIR}/out
    cp -n \${TOPDIR}/out \${TOPDIR}/stored
}
addtask make after do_fetch before do_build
do_make_setscene() {
    cp \${TOPDIR}/stored \${TOPDIR}/out
}
addtask make_setscene
`;
const CHECK = `BB_HASHCHECK_FUNCTION = "is_stored"
def is_stored(data, d, *more, **options):
    return set(data["hash"]) if os.path.exists(d.expand("\${TOPDIR}/stored")) else set()
`;

executorTest("with BitBake's hashes unchanged, stamps notice what those miss", async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...under('meta', LIBRARY),
    'meta/recipes/app.bb': STORED,
    'meta/recipes/files/on/x': '1',
    'meta/recipes/files/on/y': '2',
    'meta/recipes/files/off/z': '3',
  });
  rig.append('meta/conf/layer.conf', 'addpylib ${LAYERDIR}/lib my\n');
  rig.append('meta/classes/base.bbclass', CHECK);
  const stamps = () =>
    fs.readdirSync(rig.path('tmp/stamps/app')).filter((name) => /do_make\.\w+$/.test(name));
  await rig.succeed('build', 'app');
  const [first, names] = [rig.read('out'), stamps()];
  rig.remove('tmp');
  t.deepEqual((await rig.build('app')).restored, ['app:do_make']);

  const expectRun = async (reason, result) => {
    const build = await rig.build('app');
    t.regex(build.task('app:do_make').reason, reason);
    t.regex(rig.read('out'), result);
    t.deepEqual(stamps(), names);
  };
  const move = (from, to) =>
    fs.renameSync(...[from, to].map((folder) => rig.path(`meta/recipes/files/${folder}/y`)));
  move('on', 'off');
  await expectRun(/files\/off\/y was added/, /^x \[unset\]/);
  t.deepEqual((await rig.build('app')).ran, []);
  move('off', 'on');
  await expectRun(/files\/on\/y was added/, /^x y \[unset\]/);
  t.is(rig.read('out'), first);
  shout(rig, 'meta/lib/my/_tables.py', 'table');
  await expectRun(/a Python library's helper or constant/, /TABLE/);
  rig.append('meta/recipes/app.bb', 'WORD = ""\n');
  rig.remove('tmp');
  await expectRun(/WORD changed from unset to ""/, /\[\]/);
});
