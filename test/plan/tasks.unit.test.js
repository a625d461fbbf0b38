import test from 'ava';
import { buildList, taskDependsDot } from '../../dist/plan/dot.js';
import { label } from '../../dist/plan/graph.js';
import { built, labels, plan, recipe, refusal, waitsFor } from './catalog.js';

const STAGES = {
  do_fetch: {},
  do_compile: { after: ['do_fetch', 'do_deleted'], deptask: 'do_compile' },
  do_build: { after: ['do_compile'] },
  do_lint: {},
};
const staged = (name, fields = {}, tasks = {}) =>
  recipe(name, { ...fields, tasks: { ...STAGES, ...tasks } });
const pair = [staged('app', { depends: ['lib'] }), staged('lib')];

test('tasks come after their dependencies, and know their dependents', (t) => {
  const { graph } = plan(pair, 'app');
  t.deepEqual(graph.nodes.map(label), [
    'app:do_fetch',
    'lib:do_fetch',
    'lib:do_compile',
    'app:do_compile',
    'app:do_build',
  ]);
  t.is(labels(graph.nodes[2].dependents), 'app:do_compile');
  t.deepEqual(
    graph.targets.map(({ id }) => id),
    ['/layer/app.bb:do_build'],
  );
  t.is(taskDependsDot(plan(pair.toReversed(), 'app').graph), taskDependsDot(graph));
});

test('the task comes from the target, the request or BB_DEFAULT_TASK', (t) => {
  const settings = { BB_DEFAULT_TASK: 'lint' };
  t.is(
    labels(plan(pair, 'app lib:do_fetch', { settings }).graph.targets),
    'app:do_lint lib:do_fetch',
  );
  t.is(labels(plan(pair, 'app', { settings, task: 'fetch' }).graph.targets), 'app:do_fetch');
  t.is(labels(plan(pair, 'lib:do_compile-').graph.nodes), 'lib:do_fetch');
  t.regex(
    refusal(t, () => plan(pair, 'app:compile')),
    /did you mean app:do_compile\?/,
  );
  t.regex(
    refusal(t, () => plan(pair, 'app:do_compiel')),
    /app has no task do_compiel\n {2}did you mean do_compile\?/,
  );
});

test('[depends] and [rdepends] name tasks, which must exist', (t) => {
  const withFlags = (flags) =>
    plan(
      [staged('app', {}, { do_lint: flags }), staged('lib', { packages: ['pkg'] })],
      'app:do_lint',
    );
  t.is(
    waitsFor(withFlags({ depends: 'lib:do_fetch', rdepends: 'pkg:do_lint' }), 'app:do_lint'),
    'lib:do_fetch lib:do_lint',
  );
  t.regex(
    refusal(t, () => withFlags({ depends: 'lib:do_x' })),
    /app.bb: lib has no task do_x, which app:do_lint\[depends\]/,
  );
  t.regex(
    refusal(t, () => withFlags({ depends: 'lib' })),
    /"lib" in do_lint\[depends\] of app is malformed/,
  );
  t.regex(
    refusal(t, () => withFlags({ mcdepends: 'mc:a:lib:do_x' })),
    /mc:FROM:TO:NAME:do_TASK/,
  );
});

test('[recrdeptask] reaches the recipes that tasks lead to, and no others', (t) => {
  const result = plan(
    [
      staged(
        'image',
        { depends: ['tool'], rdepends: ['app'] },
        { do_build: { recrdeptask: 'do_lint' } },
      ),
      staged('tool', { depends: ['unawaited'] }),
      staged('app', { depends: ['lib'] }, { do_lint: { deptask: 'do_fetch' } }),
      staged('lib', { rdepends: ['data'] }, { do_lint: { rdeptask: 'do_fetch' } }),
      staged('data'),
      staged('unawaited'),
    ],
    'image',
  );
  t.is(waitsFor(result, 'image:do_build'), 'app:do_lint data:do_lint lib:do_lint tool:do_lint');
});

test('[recideptask] widens the search to what another task needs', (t) => {
  const tasks = {
    do_fetch: { depends: 'lib:do_fetch' },
    do_build: { recrdeptask: 'do_lint', recideptask: 'do_fetch' },
  };
  t.is(
    waitsFor(plan([staged('app', {}, tasks), staged('lib')], 'app'), 'app:do_build'),
    'lib:do_lint',
  );
});

test('a task may gather its own kind across a runtime loop', (t) => {
  const tasks = { do_all: { recrdeptask: 'do_all do_fetch' } };
  const recipes = [
    ['a', 'b'],
    ['b', 'c'],
    ['c', 'a'],
  ].map(([name, next]) => staged(name, { rdepends: [next] }, tasks));
  t.is(waitsFor(plan(recipes, 'a:do_all'), 'a:do_all'), 'a:do_fetch b:do_fetch c:do_fetch');
});

test('a loop shows each task and why it waits', (t) => {
  const recipes = [
    staged('hen', { depends: ['egg'] }),
    staged('egg', {}, { do_fetch: { depends: 'hen:do_compile' } }),
  ];
  t.deepEqual(
    refusal(t, () => plan(recipes, 'hen'))
      .split('\n')
      .slice(1, -1),
    [
      '  hen:do_compile waits for egg:do_compile through DEPENDS and [deptask] (/layer/hen.bb)',
      '  egg:do_compile waits for egg:do_fetch through addtask (/layer/egg.bb)',
      '  egg:do_fetch waits for hen:do_compile through [depends] (/layer/egg.bb)',
    ],
  );
  t.is(built(plan(recipes, 'hen:do_lint')), 'hen');
});

test('--runall adds a task in every recipe involved, and --runonly keeps those already there', (t) => {
  const recipes = [
    pair[0],
    staged('lib', {}, { do_lint: { depends: 'linter:do_fetch' } }),
    staged('linter'),
  ];
  const { graph } = plan(recipes, 'app', { runAll: ['lint'] });
  t.is(labels(graph.nodes), 'app:do_lint lib:do_lint linter:do_fetch linter:do_lint');
  t.is(labels(graph.targets), 'app:do_lint lib:do_lint linter:do_lint');
  t.is(
    labels(plan(recipes, 'app', { runOnly: ['fetch', 'lint'] }).graph.nodes),
    'app:do_fetch lib:do_fetch',
  );
  t.regex(
    refusal(t, () => plan(recipes, 'app', { runOnly: ['lint'] })),
    /--runonly matches no task/,
  );
  t.regex(
    refusal(t, () => plan(recipes, 'app', { runAll: ['lnt'] })),
    /--runall matches no task[^]*do_lint/,
  );
});

test('one recipe can be planned without its dependencies', (t) => {
  const only = staged('app', { depends: ['ghost'] }, { do_fetch: { depends: 'ghost:do_build' } });
  t.is(labels(plan([], '', { only }).graph.nodes), 'app:do_build app:do_compile app:do_fetch');
  t.regex(
    refusal(t, () => plan([], '', { only: { ...only, skipped: 'wrong machine' } })),
    /wrong machine/,
  );
});

test('world leaves out excluded, virtual and rival recipes; universe does not, and forgives', (t) => {
  const recipes = [
    recipe('plain'),
    recipe('hidden', { excludeFromWorld: true }),
    recipe('kernel', { provides: ['virtual/kernel'] }),
    recipe('ssl1', { provides: ['ssl'] }),
    recipe('ssl2', { provides: ['ssl'] }),
    recipe('taskless', { tasks: {} }),
    recipe('skipped', { skipped: 'no' }),
    recipe('broken', { depends: ['ghost'], excludeFromWorld: true }),
  ];
  t.is(built(plan(recipes, 'world')), 'plain');
  const result = plan(recipes, 'universe', { keepGoing: true });
  t.deepEqual([built(result), result.errors], ['hidden kernel plain ssl1 ssl2', []]);
});

test('calculate_extra_depends is asked for, then applied', (t) => {
  const all = recipe('all', {
    extraDependsFunction: '    deps.extend(world_target)',
    excludeFromWorld: true,
  });
  const recipes = [all, recipe('lib')];
  t.deepEqual(plan(recipes, 'lib').pending, []);
  t.deepEqual(plan(recipes, 'all').pending, [
    { recipe: all, worldTargets: ['lib'], recipeNames: ['all', 'lib'] },
  ]);
  const result = plan(recipes, 'all', { calculatedDepends: new Map([[all.id, ['lib']]]) });
  t.deepEqual([built(result), result.pending], ['all lib', []]);
});

test('targets name their configuration', (t) => {
  const targets = (text) =>
    labels(plan([recipe('a')], text, { multiconfigs: ['x', 'y'] }).graph.targets);
  t.is(targets('mc:x:a mc::a'), 'a:do_build mc:x:a:do_build');
  t.is(targets('multiconfig:y:a'), 'mc:y:a:do_build');
  for (const text of ['mc:*:a', 'world'])
    t.is(targets(text), 'a:do_build mc:x:a:do_build mc:y:a:do_build');
  t.regex(
    refusal(t, () => targets('mc:z:a')),
    /Add z to BBMULTICONFIG/,
  );
});

test('[mcdepends] applies in its own configuration, where every task with the flag shares all entries', (t) => {
  const image = staged(
    'image',
    {},
    {
      do_fetch: { mcdepends: 'mc:big:small:fw:do_fetch' },
      do_lint: { mcdepends: 'mc:big::fw:do_lint' },
    },
  );
  const result = plan([image, staged('fw')], 'image mc:big:image', {
    multiconfigs: ['big', 'small'],
  });
  t.is(waitsFor(result, 'mc:big:image:do_fetch'), 'fw:do_lint mc:small:fw:do_fetch');
  t.is(waitsFor(result, 'image:do_fetch'), '');
});

test('a setscene task brings its own dependencies', (t) => {
  const restore = (depends) =>
    plan(
      [
        staged('app', { depends: ['lib'] }, { do_compile_setscene: { depends } }),
        staged('lib', {}, { do_compile_setscene: {}, do_lint_setscene: {} }),
      ],
      'app:do_compile',
    );
  t.is(
    labels(restore('lib:do_compile_setscene').graph.targets[0].setsceneDependencies),
    'lib:do_compile',
  );
  t.regex(restore('lib:do_lint_setscene').warnings[0].message, /not part of this build/);
});

test('a chain of 10,000 recipes is planned, or explained in brief', (t) => {
  const chain = Array.from({ length: 10_000 }, (_, index) =>
    recipe(`r${index}`, { depends: [`r${index + 1}`] }),
  );
  const top = recipe('top', {
    depends: ['r0'],
    tasks: { do_build: { recrdeptask: 'do_other do_build' } },
  });
  t.is(plan([top, ...chain, recipe('r10000')], 'top').graph.targets[0].dependencies.length, 10_001);
  t.true(refusal(t, () => plan(chain, 'r0')).split('\n').length < 50);
  t.regex(
    refusal(t, () => plan([...chain, recipe('r10000', { depends: ['r0'] })], 'r0')),
    /loop of 10001 tasks/,
  );
});

test("the graph files have BitBake's format", (t) => {
  const { graph } = plan([recipe('b', { depends: ['a'], pe: '2' }), recipe('a')], 'mc:x:b', {
    multiconfigs: ['x'],
  });
  t.is(
    taskDependsDot(graph),
    String.raw`digraph depends {
"mc:x:a.do_build" [label="mc:x:a do_build\n:1.0-r0\nmc:x:/layer/a.bb"]
"mc:x:b.do_build" [label="mc:x:b do_build\n2:1.0-r0\nmc:x:/layer/b.bb"]
"mc:x:b.do_build" -> "mc:x:a.do_build"
}
`,
  );
  t.is(buildList(graph), 'mc:x:a\nmc:x:b\n');
});
