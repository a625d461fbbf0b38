import test from 'ava';
import { prevailingDialect } from '../../dist/syntax/dialect.js';
import { read, refusal } from '../datastore/reading.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const PAIRS = [
  ['A_append = " x"', 'A:append = " x"'],
  [
    'export SRC_URI_prepend_class-native ??= "A_append"',
    'export SRC_URI:prepend:class-native ??= "A_append"',
  ],
  ['RDEPENDS_${PN}-dev_remove = "x"', 'RDEPENDS:${PN}-dev:remove = "x"'],
  ['FILES_${MY_PN}_append_${MY_ARCH} = "x"', 'FILES:${MY_PN}:append:${MY_ARCH} = "x"'],
  ['do_install_append() {', 'do_install:append() {'],
  ['python do_unpack_prepend_arm () {', 'python do_unpack:prepend:arm () {'],
];

const statement = (line) => `\n${line}${line.endsWith('{') ? '\n}' : ''}`;

for (const [legacy, modern] of PAIRS) {
  test(`in the modern dialect, ${legacy} is shown corrected`, (t) => {
    const found = refusal(t, () => read(statement(legacy)));
    t.like(found, {
      code: 'wrong-dialect',
      details: [`write: ${modern}`],
      position: { line: 2, text: legacy },
    });
  });

  test(`in the legacy dialect, ${modern} is read as ${legacy}`, (t) => {
    const [expected, found] = [legacy, modern]
      .map((line) =>
        read(`OVERRIDES = "class-native:arm"${statement(line)}`, { dialect: 'legacy' }),
      )
      .map((store) => store.keys().map((name) => [name, store.get(name, false)]));
    t.deepEqual(found, expected);
    t.true(found.length > 1);
  });
}

test('a flag on a legacy name is a warning in a modern build, which ignores it', (t) => {
  const warnings = [];
  read('do_x_append[dirs] = "x"', { warn: ({ details }) => warnings.push(...details) });
  t.deepEqual(warnings, ['write: do_x:append[dirs] = "x"']);
});

test('the syntax of most statements decides, and values and comments do not count', (t) => {
  t.is(prevailingDialect(['A_append = "x"\nRDEPENDS_${PN} += "y"', 'B:append = "z"']), 'legacy');
  t.is(prevailingDialect(['python do_x_prepend() {\n}']), 'legacy');
  t.is(
    prevailingDialect(['# A_append = "x"\nB = "C_append"\ndo_x() {\n    a_remove="1"\n}']),
    'modern',
  );
});

const NO_SERIES = {
  'meta/conf/layer.conf': 'BBPATH .= ":${LAYERDIR}"\nBBFILES += "${LAYERDIR}/recipes/*.bb"\n',
};
const LEGACY = { 'conf/local.conf': 'A = "one"\nA_append = " two"\n' };

executorTest('with no series the syntax decides, unless BAKEBOX_DIALECT does', async (t) => {
  const rig = Rig.buildDirectory(t, { ...NO_SERIES, ...LEGACY });
  t.is(await rig.value('A'), 'one two');
  rig.env.BAKEBOX_DIALECT = 'modern';
  t.regex((await rig.run('getvar', 'A')).output, /local\.conf:2:1: .*write: A:append = " two"/s);
  rig.env.BAKEBOX_DIALECT = 'old';
  t.regex((await rig.run('getvar', 'A')).output, /BAKEBOX_DIALECT is "old".*modern or legacy/s);
});

executorTest(
  'the core series decides whatever the syntax, unless BAKEBOX_DIALECT does',
  async (t) => {
    const series = (name) => ({
      'meta/conf/layer.conf': `${NO_SERIES['meta/conf/layer.conf']}LAYERSERIES_CORENAMES = "${name}"\n`,
    });
    const rig = Rig.buildDirectory(t, {
      ...series('hardknott'),
      'conf/local.conf': 'A:append = "x"\nA_append = "y"\nA:prepend = "w"\n',
    });
    t.is(await rig.value('A'), 'wxy');
    rig.write({ ...series('honister'), ...LEGACY });
    t.regex((await rig.run('getvar', 'A')).output, /write: A:append = " two"/);
    rig.env.BAKEBOX_DIALECT = 'legacy';
    t.is(await rig.value('A'), 'one two');
  },
);

executorTest(
  'legacy recipes work with the built-in layer, and renamed variables under either name',
  async (t) => {
    const env = {
      BB_ENV_EXTRAWHITE: 'OLD',
      BB_ENV_PASSTHROUGH_ADDITIONS: 'NEW',
      OLD: 'old',
      NEW: 'new',
    };
    const rig = Rig.project(t, { 'recipes/a.bb': 'A = "${OLD}"\nA_append = " ${NEW}"\n' }, { env });
    t.is(await rig.value('A', 'a'), 'old new');
  },
);

executorTest('a modern core series refuses an old name and gives the new one', async (t) => {
  const rig = Rig.buildDirectory(t, { 'conf/local.conf': '\nBB_HASHCONFIG_WHITELIST = "A"\n' });
  t.regex(
    (await rig.run('getvar', 'A')).output,
    /local\.conf:2: BB_HASHCONFIG_WHITELIST has been renamed to BB_HASHCONFIG_IGNORE_VARS/,
  );
});
