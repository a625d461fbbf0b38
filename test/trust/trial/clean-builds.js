// What a build from nothing gives, with the derived caches off.
import { createHash } from 'node:crypto';
import { closure, RECIPES } from './model.js';
import { CACHES_OFF } from './project.js';

/** Stands for all that can affect the recipe's result. */
function stateOf(model, name) {
  const recipes = closure(model, name).map((each) => [each, model.recipes[each]]);
  return createHash('sha256').update(JSON.stringify(recipes)).digest('hex');
}

export class CleanBuilds {
  #project;
  #outputs = new Map();

  constructor(project) {
    this.#project = project;
  }

  /** Builds the recipes that have not yet been built as they are in this model. */
  async build(model) {
    const unknown = RECIPES.filter((name) => !this.outputs(name, model));
    const names = [...new Set(unknown.flatMap((name) => closure(model, name)))];
    if (names.length === 0) return { ok: true, tasks: [] };
    this.#project.forgetBuilds();
    this.#project.render(model, names);
    const result = await this.#project.build(names, CACHES_OFF);
    for (const name of result.ok ? unknown : [])
      this.#outputs.set(stateOf(model, name), this.#project.outputs(name, model));
    return result;
  }

  outputs(name, model) {
    return this.#outputs.get(stateOf(model, name));
  }
}
