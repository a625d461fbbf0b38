import fs from 'node:fs';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

/**
 * Two recipes, whose parsing leaves a trace. `parse` gives `name=V` for each one that was really
 * parsed.
 */
async function primed(t, files, local = '') {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': `INHERIT += "trace"\n${local}`,
    'meta/classes/trace.bbclass':
      'python () {\n    open(d.expand("${TOPDIR}/trace"), "a").write(d.expand("${PN}=${V}\\n"))\n}\n',
    'meta/recipes/other.bb': 'V = "0"\n',
    ...files,
  });
  const parse = async (...args) => {
    rig.write({ trace: '' });
    await rig.succeed('bitbake', '-p', ...args);
    return rig.read('trace').split('\n').sort().join(' ').trim();
  };
  await parse();
  return { rig, parse };
}

executorTest(
  'an edit is noticed though it keeps the size and time, and a touch is not an edit',
  async (t) => {
    const { rig, parse } = await primed(t, {
      'meta/recipes/a.bb': 'require v.inc\ninherit c\n',
      'meta/recipes/v.inc': 'V = "1"\n',
      'meta/classes/c.bbclass': 'V .= "1"\n',
    });
    fs.utimesSync(rig.path('meta/recipes/a.bb'), 1, 1);
    t.is(await parse(), '');
    const { atime, mtime } = fs.statSync(rig.path('meta/recipes/v.inc'));
    rig.write({ 'meta/recipes/v.inc': 'V = "2"\n' });
    fs.utimesSync(rig.path('meta/recipes/v.inc'), atime, mtime);
    t.is(await parse(), 'a=21');
    rig.write({ 'meta/classes/c.bbclass': 'V .= "2"\n' });
    t.is(await parse(), 'a=22');
  },
);

executorTest('appends and shadowing files are noticed as they come and go', async (t) => {
  const { rig, parse } = await primed(t, {
    'meta/recipes/a.bb': 'inherit c\ninclude optional.inc\n',
    'meta/classes/c.bbclass': 'V = "class"\n',
  });
  for (const [name, text, wanted] of [
    ['classes/c.bbclass', 'V = "shadow"', 'a=shadow'],
    ['optional.inc', 'V .= "+optional"', 'a=shadow+optional'],
    ['meta/recipes/a.bbappend', 'V .= "+append"', 'a=shadow+optional+append'],
    ['meta/recipes/a.bbappend', undefined, 'a=shadow+optional'],
    ['classes/c.bbclass', undefined, 'a=class+optional'],
  ]) {
    if (text) rig.write({ [name]: text });
    else rig.remove(name);
    t.is(await parse(), wanted);
  }
});

executorTest(
  'the environment and -R files count, except for variables that the configuration leaves out',
  async (t) => {
    const { rig, parse } = await primed(
      t,
      { 'meta/recipes/a.bb': 'V = "${OUTER}"\n' },
      'BB_HASHCONFIG_IGNORE_VARS = "NOISE"\n',
    );
    Object.assign(rig.env, { BB_ENV_PASSTHROUGH_ADDITIONS: 'OUTER NOISE', OUTER: '1', NOISE: '1' });
    t.is(await parse(), 'a=1 other=0');
    Object.assign(rig.env, { NOISE: '2', NOT_PASSED: '1' });
    t.is(await parse(), '');
    rig.env.OUTER = '2';
    t.is(await parse(), 'a=2 other=0');
    rig.write({ 'after.conf': 'OUTER = "3"\n' });
    t.is(await parse('-R', 'after.conf'), 'a=3 other=0');
  },
);

executorTest(
  'Python counts: libraries, the functions of global classes, and files that it declares',
  async (t) => {
    const { rig, parse } = await primed(
      t,
      {
        'meta/lib/mine/__init__.py': 'def word():\n    return "1"\n',
        'meta/classes/global.bbclass': 'def word():\n    return "1"\n',
        data: '1',
        'meta/recipes/a.bb':
          'def data(d):\n    name = d.expand("${TOPDIR}/data")\n    bb.parse.mark_dependency(d, name)\n' +
          '    return open(name).read()\nV = "${@mine.word()}${@word()}${@data(d)}"\n',
      },
      'addpylib ${TOPDIR}/meta/lib mine\nINHERIT += "global"\n',
    );
    rig.write({ data: '2' });
    t.is(await parse(), 'a=112');
    rig.write({ 'meta/lib/mine/__init__.py': 'def word():\n    return "2"\n' });
    t.is(await parse(), 'a=212 other=0');
    rig.write({ 'meta/classes/global.bbclass': 'def word():\n    return "2"\n' });
    t.is(await parse(), 'a=222 other=0');
  },
);

executorTest('BB_DONT_CACHE and a damaged cache both mean parsing again', async (t) => {
  const { rig, parse } = await primed(t, { 'meta/recipes/a.bb': 'V = "1"\nBB_DONT_CACHE = "1"\n' });
  t.is(await parse(), 'a=1');
  const file = `tmp/cache/${fs.readdirSync(rig.path('tmp/cache')).find((name) => name.includes('recipes'))}`;
  const intact = rig.read(file);
  for (const damaged of [intact.slice(0, 200), intact.replace('"other"', '"otter"')]) {
    rig.write({ [file]: damaged });
    t.is(await parse(), 'a=1 other=0');
  }
});

executorTest('recipes are parsed side by side', async (t) => {
  // Neither recipe can finish until the other has begun.
  const meeting = (other) => `python () {
    open(d.expand("\${TOPDIR}/\${PN}"), "w").close()
    for _ in range(6000):
        if os.path.exists(d.expand("\${TOPDIR}/${other}")):
            return
        time.sleep(0.01)
    bb.fatal("alone")
}
`;
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'BB_NUMBER_PARSE_THREADS = "2"\n',
    'meta/recipes/a.bb': meeting('b'),
    'meta/recipes/b.bb': meeting('a'),
  });
  t.like(await rig.run('bitbake', '-p'), { code: 0 });
});
