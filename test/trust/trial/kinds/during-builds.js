// Edits made while a build runs. That build may fail, but the next one must be right.
import { hasSource, kinds } from './support.js';

/** The task that first reads the sources from where the user keeps them. */
const READERS = { 'file://': 'unpack', externalsrc: 'patch', layer: 'configure' };

// `edit` gives a function that takes the edit back. `tasks` are those during which it can be made.
const SOURCE = {
  edit: ({ recipe, newWord }) => replace(recipe.files['files/on/always'], { text: newWord() }),
  tasks: ({ recipe, layout: { gatedTasks } }) => {
    const at = gatedTasks.indexOf(READERS[recipe.source]);
    return gatedTasks.slice(at - 1, at + 1);
  },
};

const RECIPE = {
  edit: ({ recipe, newWord }) => replace(recipe, { used: newWord(), python: newWord() }),
  tasks: ({ layout }) => layout.gatedTasks,
};

const LIBRARY = {
  edit: ({ recipe, newWord }) => replace(recipe.library, { constant: newWord(), late: newWord() }),
  tasks: () => ['fetch'],
};

function replace(object, values) {
  const before = Object.fromEntries(Object.keys(values).map((key) => [key, object[key]]));
  Object.assign(object, values);
  return () => Object.assign(object, before);
}

const editDuringBuild = ({ edit, tasks }, { isKept }) =>
  function* (subject) {
    const { recipe, random, newWord } = subject;
    let takeBack;
    recipe.fetchCode = newWord();
    const gate = `${random.pick(tasks(subject))}.before`;
    yield { mayFail: true, gates: { [gate]: () => (takeBack = edit(subject)) } };
    if (!isKept) takeBack?.();
  };

/** The sources are the same before and after the task, which nevertheless read the edit. */
function* editDuringTask(subject) {
  const { recipe, newWord } = subject;
  const task = READERS[recipe.source];
  let takeBack;
  recipe.fetchCode = newWord();
  const gates = {
    [`${task}.before`]: () => (takeBack = SOURCE.edit(subject)),
    [`${task}.after`]: () => takeBack(),
  };
  yield { mayFail: true, gates };
}

const keptAndTakenBack = (what, edited) => ({
  [`editing ${what} during a build`]: editDuringBuild(edited, { isKept: true }),
  [`editing ${what} during a build, and taking it back`]: editDuringBuild(edited, {
    isKept: false,
  }),
});

const group = 'during a build';

export const EDITS_DURING_BUILDS = [
  ...kinds({ group, on: hasSource('file://') }, keptAndTakenBack('a source', SOURCE)),
  ...kinds(
    { group, builtInOnly: true, on: hasSource('externalsrc') },
    keptAndTakenBack('an externalsrc tree', SOURCE),
  ),
  ...kinds(
    { group, builtInOnly: true, on: hasSource('layer') },
    keptAndTakenBack('S in the layer', SOURCE),
  ),
  ...kinds({ group }, keptAndTakenBack('a recipe', RECIPE)),
  ...kinds({ group }, { 'editing a source and taking it back within one task': editDuringTask }),
  // A changed library may fail the tasks of every recipe.
  ...kinds({ group: 'a library during a build' }, keptAndTakenBack('a library', LIBRARY)),
];
