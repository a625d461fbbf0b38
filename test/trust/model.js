// A project as plain data, random edits of it, and the files that it stands for.
import fs from 'node:fs';
import path from 'node:path';

/** Each may depend on those before it. */
export const RECIPES = ['tool-native', 'base', 'mid', 'app'];
const WORDS = ['red', 'green', 'blue'];
const EXTRA_FILES = ['x.txt', 'y z.txt', 'sub/w.txt'];

export const firstModel = () => ({
  global: 'red',
  inClass: 'red',
  inInclude: 'red',
  recipes: Object.fromEntries(
    RECIPES.map((name, at) => [
      name,
      {
        depends: RECIPES.slice(at - 1, at),
        version: 1,
        comment: 'red',
        text: 'red',
        used: 'red',
        unused: 'red',
        tree: {},
        readsSysroot: true,
        installsExtra: true,
        mode: '644',
      },
    ]),
  ),
});

const toggle = (key) => (recipe) => (recipe[key] = !recipe[key]);
const reword =
  (key) =>
  (subject, { pick }) =>
    (subject[key] = pick(WORDS.filter((word) => word !== subject[key])));
const wordOrNothing =
  (key) =>
  (recipe, { pick }) =>
    (recipe[key] = pick([undefined, ...WORDS].filter((word) => word !== recipe[key])));

const RECIPE_EDITS = {
  ...Object.fromEntries(['comment', 'text', 'used', 'unused'].map((key) => [key, reword(key)])),
  ...Object.fromEntries(
    [
      'patch',
      'append',
      'extraTask',
      'deploy',
      'staged',
      'override',
      'shadow',
      'python',
      'quietCode',
    ].map((key) => [key, wordOrNothing(key)]),
  ),
  ...Object.fromEntries(
    ['readsSysroot', 'installsExtra', 'inherits', 'includes'].map((key) => [key, toggle(key)]),
  ),
  version: (recipe) => (recipe.version = 3 - recipe.version),
  mode: (recipe) => (recipe.mode = recipe.mode === '644' ? '755' : '644'),
  tree: (recipe, { pick }) =>
    (recipe.tree[pick(EXTRA_FILES)] = pick([undefined, 'link', 'executable', ...WORDS])),
  depends: (recipe, { below }, name) =>
    (recipe.depends = RECIPES.slice(0, RECIPES.indexOf(name)).filter(() => below(2))),
};

/** Changes one thing, and says what. */
export function edit(model, random) {
  if (random.below(10) === 0) {
    const key = random.pick(['global', 'inClass', 'inInclude']);
    reword(key)(model, random);
    return key;
  }
  const [name, kind] = [random.pick(RECIPES), random.pick(Object.keys(RECIPE_EDITS))];
  RECIPE_EDITS[kind](model.recipes[name], random, name);
  return `${name} ${kind}`;
}

const READ_SYSROOTS =
  'find ${RECIPE_SYSROOT} ${RECIPE_SYSROOT_NATIVE} -type f | sort | xargs -rd "\\n" cksum >> configured';
const when = (condition, text) => (condition ? text : '');

// The tasks append to their files and move them, so any that ran on a used tree would give another
// result.
const recipeText = (name, recipe, fails) => `
${when(name.endsWith('-native'), 'inherit native')}
${when(recipe.inherits, 'inherit shared')}
${when(recipe.includes, 'require ../shared.inc')}
DEPENDS = "${recipe.depends.join(' ')}"
SRC_URI = "file://main.txt file://tree ${when(recipe.patch, 'file://change.patch')}"
USED = "${recipe.used}"
UNUSED = "${recipe.unused}"
${when(recipe.override, `USED:task-compile = "${recipe.override}"`)}
${when(recipe.python, `python () {\n    d.appendVar("USED", " ${recipe.python}")\n}`)}
do_configure() {
    : ${recipe.quietCode}
    grep -v '^#' main.txt >> configured
    ${when(recipe.readsSysroot, READ_SYSROOTS)}
}
do_compile() {
    echo \${USED} \${PV} \${FROM_CLASS} \${FROM_INCLUDE} ${when(name !== 'mid', '${GLOBAL}')} | cat configured - >> compiled
    ${when(fails, 'rm configured; false')}
}
${when(
  recipe.extraTask,
  `do_extra() {\n    echo ${recipe.extraTask} >> configured\n}
addtask extra after do_configure before do_compile`,
)}
do_install() {
    place=\${D}\${datadir}/${name}
    mkdir -p $place
    echo ${recipe.quietCode} >> left-by-install
    mv compiled $place
    chmod ${recipe.mode} $place/compiled
    ${when(recipe.installsExtra, 'cp -RP tree $place; mkdir $place/empty; ln $place/compiled $place/hard')}
}
${when(recipe.deploy, `do_deploy() {\n    cat configured left-by-install > \${DEPLOYDIR}/${recipe.deploy}\n}`)}
${when(
  recipe.staged,
  `SYSROOT_PREPROCESS_FUNCS = "stage_more"
stage_more() {\n    cp \${B}/left-by-install \${SYSROOT_DESTDIR}/${name}-${recipe.staged}\n}`,
)}
`;

function filesOf(name, recipe, fails) {
  const source = (text) => `first\nsecond\nthird\nfourth\n# ${recipe.comment}\n${text}\n`;
  const tree = Object.entries(recipe.tree).map(([file, kind]) => [`files/tree/${file}`, kind]);
  return Object.entries({
    [`${name}_${recipe.version}.bb`]: recipeText(name, recipe, fails),
    [`${name}_%.bbappend`]:
      recipe.append && `do_compile:append() {\n    echo ${recipe.append} >> compiled\n}\n`,
    'files/main.txt': source(recipe.text),
    [`${name}/main.txt`]: recipe.shadow && source(`shadow ${recipe.shadow}`),
    'files/change.patch':
      recipe.patch &&
      `--- a/main.txt\n+++ b/main.txt\n@@ -1,2 +1,3 @@\n+${recipe.patch}\n first\n second\n`,
    'files/tree/always.txt': 'always',
    ...Object.fromEntries(tree),
  })
    .filter(([, content]) => content)
    .map(([file, content]) => [`recipes/${name}/${file}`, content]);
}

/**
 * Makes the rig's project that of the model, touching only the files that differ. `failing` names a
 * recipe to break.
 */
export function render(rig, model, failing) {
  const wanted = new Map([
    [
      'bakebox.yaml',
      `version: 1\nlayers: [./recipes]\nvars: { GLOBAL: ${model.global}, FROM_CLASS: "", FROM_INCLUDE: "" }\n`,
    ],
    ['recipes/classes/shared.bbclass', `FROM_CLASS = "${model.inClass}"\n`],
    ['recipes/shared.inc', `FROM_INCLUDE = "${model.inInclude}"\n`],
    ...Object.entries(model.recipes).flatMap(([name, recipe]) =>
      filesOf(name, recipe, name === failing),
    ),
  ]);
  const present = rig.rendered ?? new Map();
  for (const [name, content] of present) if (wanted.get(name) !== content) remove(rig.path(name));
  for (const [name, content] of wanted)
    if (present.get(name) !== content) create(rig.path(name), content);
  rig.rendered = wanted;
}

function remove(file) {
  fs.rmSync(file);
  if (fs.readdirSync(path.dirname(file)).length === 0) fs.rmdirSync(path.dirname(file));
}

function create(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  if (content === 'link')
    fs.symlinkSync(file.includes('/sub/') ? '../always.txt' : 'always.txt', file);
  else fs.writeFileSync(file, content, { mode: content === 'executable' ? 0o755 : 0o644 });
}
