// Builds that stop short, and the loss of what Bakebox keeps between builds.
import { kinds, otherWord } from './support.js';

/** Half the time there is also an edit, for which the build needs some of what was lost. */
const deleting =
  (pathsOf) =>
  ({ name, recipe, rig, layout, random }) => {
    for (const each of pathsOf(layout, name)) rig.remove(each);
    const key = random.pick(['comment', 'used', undefined, undefined]);
    if (key) recipe[key] = otherWord(random, recipe[key]);
  };

export const UPSETS = [
  ...kinds(
    { group: 'two builds' },
    {
      *'a build that stops after do_configure'({ recipe, random }) {
        const { text } = recipe;
        recipe.text = otherWord(random, text);
        yield { task: 'configure' };
        if (random.below(2)) recipe.text = text;
      },
      *'a task that fails'({ recipe }) {
        recipe.fails = true;
        yield { mayFail: true };
        recipe.fails = undefined;
      },
      *'a forced task'() {
        yield { task: 'compile', force: true };
      },
    },
  ),
  ...kinds(
    { group: 'deletions' },
    {
      "deleting a recipe's stamps": deleting((layout, name) => [layout.stamps(name)]),
      'deleting the journal': deleting(() => ['../cache/journal']),
    },
  ),
  ...kinds(
    { group: 'deletions', builtInOnly: true },
    { "deleting a recipe's folder": deleting((layout, name) => [`build/tmp/work/${name}`]) },
  ),
  ...kinds(
    {},
    {
      'deleting the cache': deleting((layout) => layout.caches),
      'deleting TMPDIR': deleting((layout) => [layout.tmpdir]),
      'deleting .bakebox': deleting((layout) => layout.records),
      'deleting the build directory': deleting((layout) => layout.buildDirectory),
    },
  ),
];
