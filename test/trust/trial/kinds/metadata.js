// Edits of recipes, classes, the configuration and Python libraries.
import { areRelated, RECIPES, WORDS } from '../model.js';
import { kinds, otherWord } from './support.js';

const toggle =
  (key) =>
  ({ recipe }) =>
    (recipe[key] = !recipe[key]);

const reword =
  (key) =>
  ({ recipe, random }) =>
    (recipe[key] = otherWord(random, recipe[key]));

const wordOrNothing =
  (key) =>
  ({ recipe, random }) =>
    (recipe[key] = otherWord(random, recipe[key], [undefined, undefined, ...WORDS]));

const rewordLibrary =
  (key) =>
  ({ recipe: { library }, random }) =>
    (library[key] = otherWord(random, library[key]));

/** Edits the file that `key` stands for, once the recipe reads it. */
const rewordIfRead = (key, isRead) =>
  function* (subject) {
    if (!subject.recipe[isRead]) {
      subject.recipe[isRead] = true;
      yield;
    }
    reword(key)(subject);
  };

function changeDependencies({ name, recipe, model, random, others }) {
  const isFree = (earlier) => !others.some((other) => areRelated(model, earlier, other));
  const choices = RECIPES.slice(0, RECIPES.indexOf(name)).filter(isFree);
  const kept = recipe.depends.filter(() => random.below(2));
  const added = choices.filter((choice) => !recipe.depends.includes(choice));
  if (added.length > 0 && (kept.length === recipe.depends.length || random.below(2)))
    kept.push(random.pick(added));
  recipe.depends = kept;
}

function* editOneOfTwoTasks({ recipe, random, newWord }) {
  recipe.unordered = { one: newWord(), two: newWord() };
  yield;
  recipe.unordered[random.pick(['one', 'two'])] = newWord();
  // Otherwise every later build of the recipe would have two more tasks.
  if (random.below(3) === 0) recipe.unordered = undefined;
}

export const METADATA_EDITS = [
  ...kinds(
    { group: 'edits', shows: true },
    {
      'the version': ({ recipe }) => (recipe.version = 3 - recipe.version),
      'an installed mode': ({ recipe }) => (recipe.mode = recipe.mode === '644' ? '755' : '644'),
      'what is installed': toggle('installsExtra'),
      'a .bbappend': wordOrNothing('append'),
      'an added task': wordOrNothing('extraTask'),
      'inheriting a class': toggle('inherits'),
      'requiring a file': toggle('includes'),
      'an exported variable, unset or empty': toggle('exportsEmpty'),
    },
  ),
  ...kinds(
    { group: 'edits' },
    {
      'a variable that is used': reword('used'),
      'a variable that is not used': reword('unused'),
      "a task's override": wordOrNothing('override'),
      'anonymous Python': wordOrNothing('python'),
      'code that changes no result': wordOrNothing('configureCode'),
      'a class': rewordIfRead('inClass', 'inherits'),
      'a required file': rewordIfRead('inInclude', 'includes'),
    },
  ),
  ...kinds(
    { group: 'edits', on: (recipe, name) => name === 'app' || name === 'inner' },
    { 'the dependencies': changeDependencies, 'reading the sysroot': toggle('readsSysroot') },
  ),
  ...kinds(
    { group: 'edits', shows: true, builtInOnly: true },
    {
      'what is deployed': wordOrNothing('deploy'),
      'what is staged': wordOrNothing('staged'),
      'a variable that Python reads, unset or empty': toggle('setsEmpty'),
    },
  ),
  // These have every recipe parsed again, which would hide a stale parse of another edit.
  ...kinds(
    { group: 'configuration', shows: true },
    {
      'the configuration': reword('setting'),
      'a host variable, unset or empty': toggle('hostGivesEmpty'),
    },
  ),
  ...kinds(
    { group: 'libraries', shows: true },
    {
      "a library's public function": rewordLibrary('public'),
      "a library's private helper": rewordLibrary('helper'),
      "a library's constant": rewordLibrary('constant'),
      'a module that a library imports': rewordLibrary('imported'),
      "a module that a library's function imports": rewordLibrary('late'),
    },
  ),
  ...kinds(
    { group: 'configuration' },
    {
      'going back to an earlier recipe': ({ name, recipe, model, random, history }) => {
        const earlier = structuredClone(random.pick(history.slice(-8)).recipes[name]);
        model.recipes[name] = { ...earlier, depends: recipe.depends };
      },
    },
  ),
  ...kinds(
    { group: 'two builds', builtInOnly: true },
    {
      'one of two unordered tasks': editOneOfTwoTasks,
      *"a task that edits an earlier task's output"({ recipe, random, newWord }) {
        recipe.fixup = newWord();
        yield;
        recipe.fixup = random.below(3) ? newWord() : undefined;
      },
      *'leftovers in HOME and /tmp'({ recipe, newWord }) {
        recipe.leftovers = newWord();
        yield;
        recipe.installCode = newWord();
      },
    },
  ),
];
