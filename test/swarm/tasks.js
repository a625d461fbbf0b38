// Task graphs with just what the Swarm's planning reads.
const USUAL = {
  do_fetch: {},
  do_compile: { after: ['do_fetch'] },
  do_install: { after: ['do_compile'], outputs: true },
  do_stage: { after: ['do_install'], outputs: true },
  do_build: { after: ['do_install', 'do_stage'], noexec: true },
};

function makeTask(
  pn,
  recipe,
  name,
  { outputs, noexec = false, network = false, mounts = [], inputs = [], ...more },
) {
  const files = inputs.map((path) => ({ path, expected: true }));
  const details = (recipe.details.tasks[name] = {
    outputs: outputs ? [`/build/${pn}/work/${name}`] : [],
    files,
    ...more,
  });
  const binds = [
    { source: `/build/${pn}/work`, writable: true },
    { source: `/build/${pn}/sysroot` },
    ...mounts,
  ];
  return {
    name,
    noexec,
    recipe,
    details,
    label: `${pn}:${name}`,
    restoredBy: outputs ? 'outputs' : undefined,
    node: { recipe: { pn, file: `/layer/${pn}.bb` } },
    dependents: [],
    placementOf: () => ({ network, mounts: binds.map((bind) => ({ kind: 'bind', ...bind })) }),
  };
}

/**
 * `recipes` has each one's changes to the usual tasks. `after` and `also` name tasks of the recipe,
 * or labels.
 */
export function graphOf(recipes, targets = Object.keys(recipes).map((pn) => `${pn}:do_build`)) {
  const byLabel = new Map();
  const edges = new Map();
  for (const [pn, { swarm = {}, ...changes }] of Object.entries(recipes)) {
    const recipe = { details: { tasks: {}, sysroots: { target: `/build/${pn}/sysroot` }, swarm } };
    for (const name of Object.keys({ ...USUAL, ...changes })) {
      const { after = [], also = [], ...flags } = { ...USUAL[name], ...changes[name] };
      byLabel.set(`${pn}:${name}`, makeTask(pn, recipe, name, flags));
      edges.set(
        `${pn}:${name}`,
        [...after, ...also].map((other) => (other.includes(':') ? other : `${pn}:${other}`)),
      );
    }
  }
  const tasks = new Set();
  const visit = (label) => {
    const task = byLabel.get(label);
    if (tasks.has(task)) return task;
    task.dependencies = edges.get(label).map(visit);
    for (const dependency of task.dependencies) dependency.dependents.push(task);
    tasks.add(task);
    return task;
  };
  return { targets: targets.map(visit), tasks: [...tasks], task: (label) => byLabel.get(label) };
}

export const labelsOf = (tasks) => [...tasks].map(({ label }) => label);
