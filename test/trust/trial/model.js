// The trial's project as plain data. Each recipe has its own class, include file, library and
// settings, so an edit reaches only that recipe and those that depend on it.

/** Each may depend on those before it. */
export const RECIPES = ['tool-native', 'left', 'right', 'outer', 'inner', 'app'];
export const WORDS = ['red', 'green', 'blue'];

/** Two names that are not UTF-8, and that look the same if they are decoded as UTF-8. */
export const LATIN_NAMES = ['caf\xe9', 'caf\xe8'];

/** A recipe's sources, as entries for `FileTree`. `behind/` is reached only through links. */
const firstFiles = () => ({
  'files/on/always': { text: 'always\n' },
  'files/on/script': { text: 'script\n' },
  'files/on/movable': { text: 'movable\n' },
  'files/on/table.in': { text: 'new\n', time: 1_500_000_000 },
  'files/on/table.out': { text: 'old\n', time: 1_600_000_000 },
  'files/on/link': { link: 'always' },
  'files/on/folder-link': { link: '../dev' },
  'files/off/always': { text: 'never\n' },
  'files/off/.git/HEAD': { text: 'red\n' },
  [`files/off/${LATIN_NAMES[0]}`]: { text: 'red\n' },
  'files/dev/conf': { text: 'debug\n' },
  'files/prod/conf': { text: 'final\n' },
  'files/alias': { link: '../behind/file' },
  'files/linked': { link: '../behind/folder' },
  'behind/file': { text: 'red\n' },
  'behind/folder/file': { text: 'red\n' },
});

const firstRecipe = () => ({
  source: 'file://',
  depends: [],
  version: 1,
  files: firstFiles(),
  library: { public: 'red', helper: 'red', constant: 'red', imported: 'red', late: 'red' },
  comment: 'red',
  text: 'red',
  used: 'red',
  unused: 'red',
  setting: 'red',
  inClass: 'red',
  inInclude: 'red',
  inherits: true,
  includes: true,
  readsSysroot: true,
  installsExtra: true,
  mode: '644',
});

/** `isBuiltIn` says whether the project uses the built-in layer, which has more kinds of source. */
export function firstModel(isBuiltIn) {
  const recipes = Object.fromEntries(RECIPES.map((name) => [name, firstRecipe()]));
  recipes.left.download = 'red';
  recipes.right.download = 'green';
  recipes.app.depends = ['tool-native'];
  if (isBuiltIn) {
    recipes.outer.source = 'externalsrc';
    recipes.inner.source = 'layer';
    recipes.app.deploy = 'red';
  }
  return { recipes, deployFolder: 'deploy' };
}

/** The recipe and all that it depends on. */
export const closure = (model, name) => [
  ...new Set([name, ...model.recipes[name].depends.flatMap((other) => closure(model, other))]),
];

/** Whether rebuilding one of the two may rebuild the other. */
export const areRelated = (model, first, second) =>
  closure(model, first).includes(second) || closure(model, second).includes(first);
