// One step of the trial: a few kinds, each done to a recipe of its own.
import { setGate } from './gates.js';
import { areRelated, RECIPES } from './model.js';

export class Step {
  /** Each has a `kind`, the `name` of its recipe, and `isMet`. */
  actions = [];
  #surroundings;

  /** Takes `project`, `model`, `history` (the earlier models), `random` and `newWord`. */
  constructor(surroundings) {
    this.#surroundings = surroundings;
  }

  /**
   * Starts the kind, unless it could hide one that the step already has. An edit that goes
   * unnoticed does no harm if another one has the same recipe rebuilt.
   */
  tryToAdd(kind) {
    const { project, model, random } = this.#surroundings;
    const [first] = this.actions;
    if (first && (!kind.group || kind.group !== first.kind.group)) return false;
    const others = this.actions.map(({ name }) => name);
    const isFree = (name) => !others.some((other) => areRelated(model, name, other));
    const suited = RECIPES.filter(
      (name) => isFree(name) && (kind.on?.(model.recipes[name], name) ?? true),
    );
    if (suited.length === 0) return false;
    const name = random.pick(suited);
    const { rig, layout } = project;
    const subject = {
      ...this.#surroundings,
      name,
      recipe: model.recipes[name],
      others,
      rig,
      layout,
    };
    const result = kind.act(subject);
    const rest = typeof result?.next === 'function' ? result : [].values();
    this.actions.push({ kind, name, rest, wanted: rest.next(), isMet: true });
    return true;
  }

  /**
   * Runs the builds that the kinds ask for, together where it can. Gives one that wrongly failed.
   */
  async finish() {
    const { project, model } = this.#surroundings;
    for (;;) {
      project.render(model);
      const waiting = this.actions.filter(({ wanted }) => !wanted.done);
      if (waiting.length === 0) return undefined;
      const isForced = ({ wanted }) => wanted.value?.force;
      const together = waiting.filter((action) => isForced(action) === isForced(waiting[0]));
      const failed = await this.#build(together);
      if (failed) return failed;
      for (const action of together) action.wanted = action.rest.next();
    }
  }

  async #build(actions) {
    const { project, model } = this.#surroundings;
    const requests = actions.map((action) => ({
      action,
      recipe: action.name,
      task: 'build',
      gates: {},
      ...action.wanted.value,
    }));
    const gates = requests.flatMap(({ action, recipe, gates }) =>
      Object.entries(gates).map(([gate, edit]) => ({
        action,
        close: setGate(project.rig, `${recipe}.${gate}`, () => {
          edit();
          project.render(model);
        }),
      })),
    );
    const targets = requests.map(({ recipe, task }) => `${recipe}:do_${task}`);
    const result = await project.build(['-k', ...(requests[0].force ? ['-f'] : []), ...targets]);
    for (const { action, close } of gates) if (!close()) action.isMet = false;
    const mustSucceed = requests.filter(({ mayFail }) => !mayFail).map(({ recipe }) => recipe);
    const isWrong =
      mustSucceed.length === requests.length
        ? !result.ok
        : result.tasks.some(
            ({ recipe, status }) => status === 'failed' && mustSucceed.includes(recipe),
          );
    return isWrong ? result : undefined;
  }
}
