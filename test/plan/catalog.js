import { formatDiagnostic } from '../../dist/common/diagnostic.js';
import { label } from '../../dist/plan/graph.js';
import { planTasks } from '../../dist/plan/plan.js';

/**
 * A recipe from `name` or `name_version`. By default its do_build waits for that of all it depends
 * on.
 */
export function recipe(
  name,
  { tasks = { do_build: { deptask: 'do_build', rdeptask: 'do_build' } }, ...fields } = {},
) {
  const [pn, pv = '1.0'] = name.split('_');
  const file = `/layer/${name}.bb`;
  return {
    id: file,
    file,
    appends: [],
    multiconfig: '',
    pn,
    pe: '',
    pv,
    pr: 'r0',
    defaultPreference: 0,
    excludeFromWorld: false,
    provides: [],
    depends: [],
    packages: [pn],
    packagesDynamic: [],
    rprovides: [],
    rdepends: [],
    rrecommends: [],
    runtime: {},
    tasks: Object.fromEntries(
      Object.entries(tasks).map(([task, info]) => [task, { after: [], ...info }]),
    ),
    ...fields,
  };
}

/**
 * The same recipes in the default configuration and in each of `multiconfigs`. A recipe may carry a
 * `priority`.
 */
export function catalogs(recipes, settings = {}, multiconfigs = []) {
  const priorities = new Map(recipes.map(({ file, priority = 1 }) => [file, priority]));
  return new Map(
    ['', ...multiconfigs].map((multiconfig) => [
      multiconfig,
      {
        multiconfig,
        settings,
        priorities,
        recipes: recipes.map((info) =>
          multiconfig ? { ...info, multiconfig, id: `mc:${multiconfig}:${info.id}` } : info,
        ),
      },
    ]),
  );
}

export function plan(recipes, targets, { settings, multiconfigs, ...request } = {}) {
  return planTasks(catalogs(recipes, settings, multiconfigs), {
    targets: targets.split(' '),
    release: { version: '2.18.0' },
    ...request,
  });
}

export const labels = (nodes) => nodes.map(label).sort().join(' ');

/** The recipes in the graph, by the names they were made from. */
export function built({ graph }) {
  return [
    ...new Set(graph.nodes.map((node) => node.recipe.file.slice('/layer/'.length, -'.bb'.length))),
  ]
    .sort()
    .join(' ');
}

export function waitsFor({ graph }, task) {
  return labels(graph.nodes.find((node) => label(node) === task).dependencies);
}

/** The text of the error that an action must stop with. */
export function refusal(t, action) {
  return formatDiagnostic(t.throws(action).diagnostic);
}
