import test from 'ava';
import { findRecipe, versionTable } from '../../dist/plan/plan.js';
import { built, catalogs, plan, recipe, refusal } from './catalog.js';

const codes = (diagnostics) => diagnostics.map(({ code }) => code);
const versions = [
  recipe('lib_1.10'),
  recipe('lib_1.9'),
  recipe('lib_2.0'),
  recipe('lib_3.0', { defaultPreference: -1 }),
];
const kernels = ['ka', 'kb'].map((name) =>
  recipe(name, { provides: ['virtual/kernel'], rprovides: ['kernel'] }),
);

test('layer priority beats DEFAULT_PREFERENCE, which beats the version', (t) => {
  t.is(built(plan(versions, 'lib')), 'lib_2.0');
  t.is(built(plan([...versions, recipe('lib_0.1', { pe: '1' })], 'lib')), 'lib_0.1');
  t.is(
    built(plan([...versions, recipe('lib_0.2', { priority: 2, defaultPreference: -1 })], 'lib')),
    'lib_0.2',
  );
});

test('PREFERRED_VERSION selects a version, a prefix or an epoch', (t) => {
  const choose = (settings) =>
    built(plan([...versions, recipe('lib_1.5', { pe: '2' })], 'lib', { settings }));
  t.is(choose({ PREFERRED_VERSION_lib: '3.0' }), 'lib_3.0');
  t.is(choose({ PREFERRED_VERSION_lib: '1.%' }), 'lib_1.10');
  t.is(choose({ PREFERRED_VERSION_lib: '2:1.%' }), 'lib_1.5');
  t.is(choose({ PREFERRED_VERSION_lib: '3.0', 'PREFERRED_VERSION:pn-lib': '1.9' }), 'lib_1.9');
  t.is(choose({ 'PREFERRED_VERSION_pn-lib': '1.9' }), 'lib_1.9');
});

test('a missing version is a warning if preferred and fatal if required', (t) => {
  const result = plan(versions, 'lib', { settings: { PREFERRED_VERSION_lib: '7' } });
  t.deepEqual([built(result), codes(result.warnings)], ['lib_2.0', ['missing-version']]);
  const settings = { REQUIRED_VERSION_lib: '7' };
  t.regex(
    refusal(t, () => plan(versions, 'lib', { settings })),
    /version 7 of lib[^]*available: 1.9/,
  );
  t.is(
    built(
      plan(versions, 'lib', {
        settings: { REQUIRED_VERSION_lib: '1.9', PREFERRED_VERSION_lib: '2.0' },
      }),
    ),
    'lib_1.9',
  );
});

test('the version table shows what differs from the latest', (t) => {
  const settings = {
    PREFERRED_VERSION_lib: '1.9',
    PREFERRED_VERSION_ka: '1.0',
    REQUIRED_VERSION_kb: '1.0',
  };
  t.deepEqual(versionTable(catalogs([...versions, ...kernels], settings).get('')).rows, [
    { pn: 'ka', latest: ':1.0-r0', preferred: '', required: '' },
    { pn: 'kb', latest: ':1.0-r0', preferred: '', required: ':1.0-r0' },
    { pn: 'lib', latest: ':2.0-r0', preferred: ':1.9-r0', required: '' },
  ]);
  t.deepEqual(
    codes(versionTable(catalogs(versions, { REQUIRED_VERSION_lib: '7' }).get('')).errors),
    ['missing-version'],
  );
});

test('preferences choose among providers', (t) => {
  const choose = (settings) => built(plan(kernels, 'virtual/kernel', { settings }));
  t.is(choose({ 'PREFERRED_PROVIDER_virtual/kernel': 'kb' }), 'kb');
  t.is(choose({ PREFERRED_PROVIDERS: 'virtual/kernel:kb' }), 'kb');
  t.is(
    choose({ PREFERRED_PROVIDERS: 'virtual/kernel:kb', 'PREFERRED_PROVIDER_virtual/kernel': 'ka' }),
    'ka',
  );
  t.is(choose({ PREFERRED_VERSION_kb: '1.0' }), 'kb');
  t.is(
    plan(kernels, 'ka', { settings: { PREFERRED_PROVIDERS: 'oops x:ka x:kb' } }).errors.length,
    2,
  );
});

test('with no preference the recipe of that name wins, then the first by name', (t) => {
  t.is(built(plan([recipe('a', { provides: ['z'] }), recipe('z')], 'z')), 'z');
  const result = plan(kernels, 'virtual/kernel');
  t.deepEqual([built(result), codes(result.notes)], ['ka', ['open-provider-choice']]);
  t.is(result.providers.get('').get('virtual/kernel').pn, 'ka');
});

test('a runtime name follows PREFERRED_RPROVIDER, then the build-time preference', (t) => {
  const choose = (settings) =>
    built(plan([recipe('app', { rdepends: ['kernel'] }), ...kernels], 'app', { settings }));
  t.is(choose({ 'PREFERRED_PROVIDER_virtual/kernel': 'kb' }), 'app kb');
  t.is(
    choose({ 'PREFERRED_PROVIDER_virtual/kernel': 'kb', PREFERRED_RPROVIDER_kernel: 'ka' }),
    'app ka',
  );
  t.is(choose({ PREFERRED_PROVIDER_ka: 'ka', PREFERRED_PROVIDER_kb: 'kb' }), 'app ka');
});

test('build-time preferences that conflict over a runtime name are refused', (t) => {
  const recipes = [
    recipe('app', { rdepends: ['sh'] }),
    ...['a', 'b', 'c'].map((name) => recipe(name, { rprovides: ['sh'] })),
  ];
  const settings = { PREFERRED_PROVIDER_a: 'a', PREFERRED_PROVIDER_c: 'c' };
  t.regex(
    refusal(t, () => plan(recipes, 'app', { settings })),
    /PREFERRED_PROVIDER_c prefers c[^]*PREFERRED_RPROVIDER_sh/,
  );
});

test('runtime names come from PACKAGES and RPROVIDES, and from PACKAGES_DYNAMIC last', (t) => {
  const info = (fields) => ({ rprovides: [], rdepends: [], rrecommends: [], ...fields });
  const choose = (name) =>
    built(
      plan(
        [
          recipe('app', {
            runtime: {
              app: info({ rrecommends: [name] }),
              unlisted: info({ rdepends: ['ghost'] }),
            },
          }),
          recipe('suite', {
            packages: ['mod-real', 'constructor'],
            runtime: { 'mod-real': info({ rprovides: ['alias'] }) },
          }),
          recipe('dynamic', { packagesDynamic: ['^mods?-.*', 'gtk+3-.*', 'one|two'] }),
        ],
        'app',
      ),
    );
  for (const name of ['mod-real', 'alias', 'constructor']) t.is(choose(name), 'app suite');
  for (const name of ['mod-x', 'gtk+3-fr', 'two']) t.is(choose(name), 'app dynamic');
  t.regex(
    refusal(t, () => choose('my-two')),
    /nothing provides "my-two" at run time/,
  );
});

test('ASSUME_PROVIDED takes names and patterns, and in BitBake 1.46 prefixes', (t) => {
  const recipes = [
    recipe('app', { depends: ['git', 'git-lfs', 'host-cc'], rdepends: ['sh'] }),
    recipe('git'),
    recipe('git-lfs'),
  ];
  const options = { settings: { ASSUME_PROVIDED: 'git ^host-.* c++(' }, assumeProvided: ['sh'] };
  t.is(built(plan(recipes, 'app', options)), 'app git-lfs');
  t.is(built(plan(recipes, 'app', { ...options, release: { version: '1.46.0' } })), 'app');
  const result = plan(recipes, 'git', options);
  t.deepEqual([built(result), codes(result.warnings)], ['', ['assumed-target']]);
  t.regex(
    refusal(t, () => plan(recipes, 'app', { assumeProvided: ['^('] })),
    /ASSUME_PROVIDED is not a valid/,
  );
});

test('an unbuildable provider gives way to the next, and the build still fails', (t) => {
  const result = plan([{ ...kernels[0], depends: ['ghost'] }, kernels[1]], 'virtual/kernel');
  t.deepEqual([built(result), codes(result.errors)], ['kb', ['missing-provider']]);
});

test('two providers of a name are an error unless allowed, and two versions are fatal', (t) => {
  t.deepEqual(codes(plan(kernels, 'ka kb').errors), ['multiple-providers']);
  t.deepEqual(
    plan(kernels, 'ka kb', { settings: { BB_MULTI_PROVIDER_ALLOWED: 'virtual/kernel' } }).errors,
    [],
  );
  const recipes = [
    recipe('app', { depends: ['old-api'] }),
    recipe('lib_1', { provides: ['old-api'] }),
    recipe('lib_2'),
  ];
  t.regex(
    refusal(t, () => plan(recipes, 'app lib')),
    /more than one version of lib[^]*lib_1.bb\) is wanted by app:do_build/,
  );
});

test('a missing provider shows the chain, the file and a close name', (t) => {
  const text = refusal(t, () =>
    plan(
      [
        recipe('image', { rdepends: ['app'] }),
        recipe('app', { tasks: { do_build: {}, do_other: { depends: 'tool:do_build' } } }),
        recipe('tool', { depends: ['zlibb'] }),
        recipe('zlib'),
      ],
      'image',
    ),
  );
  t.deepEqual(text.split('\n').slice(0, -1), [
    '/layer/tool.bb: nothing provides "zlibb", which tool needs',
    '  image needs app through RDEPENDS or RRECOMMENDS',
    '  app needs tool through do_other[depends]',
    '  tool needs zlibb through DEPENDS',
    '  did you mean zlib?',
  ]);
});

test('a missing provider names a skipped recipe, or the recipe behind a package', (t) => {
  const recipes = [
    recipe('gl', { provides: ['virtual/gl'], skipped: 'needs opengl' }),
    recipe('suite', { packages: ['client'] }),
  ];
  t.regex(
    refusal(t, () => plan(recipes, 'virtual/gl')),
    /gl \(\/layer\/gl.bb\) was skipped: needs opengl/,
  );
  t.regex(
    refusal(t, () => plan(recipes, 'client')),
    /runtime name of suite/,
  );
});

test('-k builds the targets that can be built', (t) => {
  const result = plan([recipe('bad', { depends: ['ghost'] }), recipe('good')], 'bad good typo', {
    keepGoing: true,
  });
  t.deepEqual(
    [built(result), codes(result.errors)],
    ['good', ['missing-provider', 'missing-provider', 'unbuildable-targets']],
  );
});

test('findRecipe ignores dependencies', (t) => {
  const all = catalogs(
    [recipe('bad', { depends: ['ghost'] }), recipe('git')],
    { ASSUME_PROVIDED: 'git' },
    ['arm'],
  );
  t.is(findRecipe(all, 'mc:arm:bad:do_build', 'modern').id, 'mc:arm:/layer/bad.bb');
  t.regex(
    refusal(t, () => findRecipe(all, 'ghost', 'modern')),
    /nothing provides "ghost"/,
  );
  t.regex(
    refusal(t, () => findRecipe(all, 'git', 'modern')),
    /ASSUME_PROVIDED/,
  );
});
