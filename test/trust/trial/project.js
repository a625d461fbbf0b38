// A folder that holds the project of a model, and the builds made in it.
import fs from 'node:fs';
import { FileTree, readTree } from './file-tree.js';
import { hostVariableOf, layerFiles, settingOf } from './layer.js';
import { RECIPES } from './model.js';

export const CACHES_OFF = { BAKEBOX_DERIVED_CACHES: '0' };

export class Project {
  #tree;
  #downloads;

  /** `layout` is `BUILT_IN` or `BITBAKE`. */
  constructor(t, layout, downloads) {
    this.layout = layout;
    this.rig = layout.newRig(t);
    this.rig.env.BB_ENV_PASSTHROUGH_ADDITIONS = RECIPES.map(hostVariableOf).join(' ');
    this.#tree = new FileTree(this.rig.root);
    this.#downloads = downloads;
    fs.mkdirSync(this.rig.path('gates'));
  }

  /** Makes the files and the environment those of the model, with only the recipes in `names`. */
  render(model, names = RECIPES) {
    const settings = { BB_NUMBER_THREADS: '3' };
    for (const [name, recipe] of Object.entries(model.recipes)) {
      settings[settingOf(name)] = recipe.setting;
      this.rig.env[hostVariableOf(name)] = recipe.hostGivesEmpty ? '' : undefined;
    }
    const textOf = (name, recipe) => this.layout.recipeText(name, recipe, this.#downloads);
    this.#tree.update({
      ...this.layout.configuration(model, settings),
      ...layerFiles(model, names, textOf),
    });
  }

  /** Gives `ok`, `tasks` and `stderr`, even if the command printed no result. */
  async build(args, env) {
    const { stdout, stderr } = await this.rig.start(['build', '--json', ...args], { env }).finished;
    const { ok = false, tasks = [] } = stdout ? JSON.parse(stdout) : {};
    return { ok, tasks, stderr };
  }

  /** What the recipe has produced, by path. */
  outputs(name, model) {
    const folders = Object.entries(this.layout.outputs(name, model));
    return Object.fromEntries(
      folders.flatMap(([label, folder]) =>
        Object.entries(readTree(this.rig.path(folder))).map(([file, content]) => [
          `${label}/${file}`,
          content,
        ]),
      ),
    );
  }

  /** Whether `-f` has put a random value into the recipe's task hashes. */
  isTainted(name) {
    const stamps = this.rig.path(this.layout.stamps(name));
    return fs.existsSync(stamps) && fs.readdirSync(stamps).some((file) => file.endsWith('.taint'));
  }

  /** Deletes all that builds have left, except for the compiled Python, which is slow to make. */
  forgetBuilds() {
    const { rig, layout } = this;
    const cached = fs.existsSync(rig.cache) ? fs.readdirSync(rig.cache) : [];
    for (const name of cached) if (name !== 'bytecode') rig.remove(`${rig.cache}/${name}`);
    for (const name of layout.buildDirectory) rig.remove(name);
  }
}
