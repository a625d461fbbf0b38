// What a user may do by hand to the built-in layer's outputs and work folders.
import fs from 'node:fs';
import path from 'node:path';
import { kinds, otherWord } from './support.js';

function filesUnder(folder) {
  if (!fs.existsSync(folder)) return [];
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const file = path.join(folder, entry.name);
    if (entry.isDirectory()) return filesUnder(file);
    // A name that is not UTF-8 does not survive as a string.
    return entry.isFile() && fs.existsSync(file) ? [file] : [];
  });
}

/** Changes the file in place, and with it any hard link to it. Its size stays the same. */
function overwrite(file) {
  const { mode } = fs.statSync(file);
  fs.chmodSync(file, mode | 0o200);
  fs.writeFileSync(file, '!', { flag: 'r+' });
  fs.chmodSync(file, mode);
}

const remove = (file) => fs.rmSync(file, { recursive: true, force: true });

function deleteSomeOf(folder, random) {
  remove(random.below(2) ? folder : random.pick(filesUnder(folder).sort()));
}

const editSomeOf = (folder, random) => overwrite(random.pick(filesUnder(folder).sort()));

function* ensureDeployed({ recipe }) {
  if (recipe.deploy) return;
  recipe.deploy = 'red';
  yield;
}

const damageOutput = (label, damage) =>
  function* (subject) {
    const { name, model, rig, layout, random } = subject;
    if (label === 'deployed') yield* ensureDeployed(subject);
    damage(rig.path(layout.outputs(name, model)[label]), random);
  };

const damageSysroot = (damage) =>
  function* ({ name, recipe, rig, random, newWord }) {
    const folders = ['sysroot', 'sysroot-native'].map((each) =>
      rig.path(`build/tmp/work/${name}/${each}`),
    );
    const filled = () => folders.filter((folder) => filesUnder(folder).length > 0);
    if (recipe.depends.length === 0 || !recipe.readsSysroot || filled().length === 0) {
      if (recipe.depends.length === 0) recipe.depends = ['tool-native'];
      Object.assign(recipe, { readsSysroot: true, configureCode: newWord() });
      yield;
    }
    damage(random.pick(filled()), random);
    recipe.configureCode = newWord();
  };

/** Each is given WORKDIR and a file that a later task reads. */
const WORK_DAMAGE = {
  'deleting a work folder': (work) => remove(work),
  'deleting temp/': (work) => remove(`${work}/temp`),
  'deleting a file in a work folder': (work, file) => remove(file),
  'editing a file in a work folder': (work, file) => overwrite(file),
  'adding a file to a work folder': (work, file) => fs.writeFileSync(`${file}.orig`, 'mine'),
};

function findWork({ name, rig }, fileName) {
  const work = rig.path(`build/tmp/work/${name}/work`);
  const files = ['sources', 'build'].flatMap((folder) => filesUnder(`${work}/${folder}`));
  return { work, file: files.find((file) => path.basename(file) === fileName) };
}

/** The damage shows only if a task then runs in that folder. */
const damageFinishedWork = (damage) =>
  function* (subject) {
    const { recipe, random, newWord } = subject;
    if (!findWork(subject, 'configured').file) {
      recipe.configureCode = newWord();
      yield;
    }
    const { work, file } = findWork(subject, 'configured');
    damage(work, file);
    recipe[random.pick(['used', 'installCode'])] = newWord();
  };

const damageAfterCompile = (damage) =>
  function* (subject) {
    subject.recipe.append = subject.newWord();
    yield { task: 'compile' };
    const { work, file } = findWork(subject, 'compiled');
    damage(work, file);
  };

const forEachDamage = (suffix, toAct) =>
  Object.fromEntries(
    Object.entries(WORK_DAMAGE).map(([name, damage]) => [name + suffix, toAct(damage)]),
  );

export const HAND_EDITS = [
  // Each is alone in its step, since any other change would stop the build from using its receipt.
  ...kinds(
    { builtInOnly: true },
    {
      'deleting an image': damageOutput('image', deleteSomeOf),
      'editing an image': damageOutput('image', editSomeOf),
      'deleting a sysroot-destdir': damageOutput('sysroot-destdir', deleteSomeOf),
      'editing a sysroot-destdir': damageOutput('sysroot-destdir', editSomeOf),
    },
  ),
  ...kinds(
    { builtInOnly: true, on: (recipe, name) => recipe.deploy || name === 'app' },
    {
      'deleting deployed files': damageOutput('deployed', deleteSomeOf),
      'editing a deployed file': damageOutput('deployed', editSomeOf),
    },
  ),
  ...kinds(
    { group: 'configuration', builtInOnly: true, on: (recipe, name) => name === 'app' },
    {
      *'another deploy folder'(subject) {
        const { model, random } = subject;
        yield* ensureDeployed(subject);
        model.deployFolder = otherWord(random, model.deployFolder, ['deploy', 'shipped']);
      },
    },
  ),
  ...kinds(
    { group: 'edits', builtInOnly: true, on: (recipe, name) => name === 'app' },
    {
      "deleting a recipe's sysroot": damageSysroot(deleteSomeOf),
      "editing a recipe's sysroot": damageSysroot(editSomeOf),
    },
  ),
  ...kinds({ group: 'edits', builtInOnly: true }, forEachDamage('', damageFinishedWork)),
  ...kinds(
    { group: 'two builds', builtInOnly: true },
    forEachDamage(' after -c compile', damageAfterCompile),
  ),
];
