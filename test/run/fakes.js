// Task graphs with only what the queue, the selection and the schedulers look at.

/**
 * `shape` maps `recipe:task` to the labels that it depends on, dependencies first. `traits` adds
 * members by label. Gives the tasks in order, and each under its label.
 */
export function graphOf(shape, traits = {}) {
  const recipes = {};
  const named = {};
  for (const [label, dependencies] of Object.entries(shape)) {
    const [recipe, name] = label.split(':');
    const task = (named[label] = {
      label,
      name,
      recipe: (recipes[recipe] ??= { recipe }),
      noexec: false,
      readsWorkDirectory: false,
      restoredBy: undefined,
      details: {},
      signature: { marker: label },
      dependencies: dependencies.map((other) => named[other]),
      dependents: [],
      setsceneDependencies: [],
      ...traits[label],
    });
    for (const dependency of task.dependencies) dependency.dependents.push(task);
  }
  return { tasks: Object.values(named), named };
}

export const labelsOf = (tasks) => [...tasks].map(({ label }) => label);
