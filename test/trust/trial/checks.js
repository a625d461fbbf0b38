// What must hold after a step. Each check gives a list of faults: `text`, and `recipe` if known.
import { isDeepStrictEqual } from 'node:util';
import { closure, RECIPES } from './model.js';
import { CACHES_OFF } from './project.js';

/** Takes two objects that map names to texts, and what to call each. */
function firstDifference([first, second], labels) {
  const names = [...new Set([...Object.keys(first), ...Object.keys(second)])].sort();
  const name = names.find((each) => first[each] !== second[each]);
  if (name === undefined) return undefined;
  const sides = [first, second].map((side) => side[name]?.split('\n') ?? []);
  let line = 0;
  while (sides[0][line] === sides[1][line]) line += 1;
  const shown = sides.map((lines, at) => `${labels[at]}: ${lines[line] ?? '(nothing)'}`);
  return [name, ...shown].join('\n    ');
}

/** Compares each recipe's two sides, which `sidesOf(name)` gives. */
const compare = (names, labels, sidesOf) =>
  names.flatMap((recipe) => {
    const difference = firstDifference(sidesOf(recipe), labels);
    return difference ? [{ recipe, text: `${recipe}: ${difference}` }] : [];
  });

const byTask = ({ tasks }, name, describe) =>
  Object.fromEntries(
    tasks.filter(({ recipe }) => recipe === name).map((task) => [task.task, describe(task)]),
  );

export function buildFaults(label, { ok, tasks, stderr }) {
  if (ok) return [];
  const recipe = tasks.find(({ status }) => status === 'failed')?.recipe;
  return [{ recipe, text: `${label} failed:\n${stderr.slice(-2000)}` }];
}

/** A dry run must give the same tasks, hashes and statuses with and without the derived caches. */
export async function dryRunFaults(project) {
  const runs = [];
  for (const env of [CACHES_OFF, {}]) runs.push(await project.build(['-n', ...RECIPES], env));
  const describe = ({ status, signature }) => `${status} ${signature}`;
  return [
    ...runs.flatMap((run) => buildFaults('a dry run', run)),
    ...compare(RECIPES, ['derived caches off', 'derived caches on'], (name) =>
      runs.map((run) => byTask(run, name, describe)),
    ),
  ];
}

export const outputFaults = (project, clean, model) =>
  compare(RECIPES, ['incremental', 'clean'], (name) => [
    project.outputs(name, model),
    clean.outputs(name, model),
  ]);

/** `builds` are the incremental one and the clean one, which may hold only some of the recipes. */
export function hashFaults(project, model, builds) {
  const isComparable = (name) =>
    builds[1].tasks.some(({ recipe }) => recipe === name) &&
    !closure(model, name).some((each) => project.isTainted(each));
  return compare(RECIPES.filter(isComparable), ['incremental hash', 'clean hash'], (name) =>
    builds.map((build) => byTask(build, name, ({ signature }) => `${signature}`)),
  );
}

/** An edit that left even the clean result as it was has tested nothing. */
export const blindSpots = (step, clean, models) =>
  step.actions
    .filter(({ kind }) => kind.shows)
    .filter(({ name }) => isDeepStrictEqual(...models.map((model) => clean.outputs(name, model))))
    .map(({ name }) => ({ recipe: name, text: `${name}: the edit did not change a clean build` }));
