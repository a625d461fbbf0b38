// Changes a project at random, and compares each incremental build with a clean one.
import { seeded } from '../random.js';
import { blindSpots, buildFaults, dryRunFaults, hashFaults, outputFaults } from './checks.js';
import { CleanBuilds } from './clean-builds.js';
import { serveDownloads } from './downloads.js';
import { kindsFor } from './kinds.js';
import { firstModel, RECIPES } from './model.js';
import { Project } from './project.js';
import { Step } from './step.js';
import { Tally } from './tally.js';

const STEPS_PER_DRY_RUN = 5;
const MOST_FRESH_STARTS = 3;

export class Trial {
  #seed;
  #random;
  #project;
  #clean;
  #kinds;
  /** The models of the steps that passed. */
  #history;
  /** The kinds that are still to be met in this round. */
  #deck = [];
  #words = 0;

  static async start(t, layout, seed) {
    const downloads = await serveDownloads(t);
    const [project, cleanProject] = [0, 1].map(() => new Project(t, layout, downloads));
    const trial = new Trial(project, new CleanBuilds(cleanProject), seed);
    await trial.#startAfresh();
    return trial;
  }

  constructor(project, clean, seed) {
    this.#seed = seed;
    this.#random = seeded(seed);
    this.#project = project;
    this.#clean = clean;
    this.#kinds = kindsFor(project.layout);
    this.#history = [firstModel(project.layout.isBuiltIn)];
    this.tally = new Tally(this.#kinds);
  }

  /** Takes a step with as many kinds as fit. */
  fullStep() {
    return this.#step(RECIPES.length);
  }

  /** Takes a step with one kind or a few. Only a kind that is alone tests the receipt. */
  smallStep() {
    return this.#step(this.#random.pick([1, 1, 2, 3]));
  }

  async #step(limit) {
    const [random, before] = [this.#random, this.#history.at(-1)];
    const model = structuredClone(before);
    const newWord = () => `word${(this.#words += 1)}`;
    const step = new Step({
      project: this.#project,
      model,
      history: this.#history,
      random,
      newWord,
    });
    if (this.#deck.length === 0) this.#deck = random.shuffled(this.#kinds);
    this.#deck = this.#deck.filter((kind) => step.actions.length >= limit || !step.tryToAdd(kind));

    const failedEarly = await step.finish();
    const faults = failedEarly ? buildFaults('a build within the step', failedEarly) : [];
    if (!failedEarly && this.tally.steps % STEPS_PER_DRY_RUN === 0)
      faults.push(...(await dryRunFaults(this.#project)));
    if (!failedEarly) faults.push(...(await this.#buildAndCompare(model)));
    if (faults.length === 0) faults.push(...blindSpots(step, this.#clean, [before, model]));
    this.#deck.push(...step.actions.filter(({ isMet }) => !isMet).map(({ kind }) => kind));
    this.tally.countStep(step, model, faults);
    if (faults.length === 0) {
      this.#history.push(model);
      return;
    }
    const done = step.actions.map(({ kind, name }) => `- ${kind.name} (${name})`);
    this.#fail(`step ${this.tally.steps}`, done, faults);
    await this.#startAfresh();
  }

  #fail(where, done, faults) {
    const lines = [`seed ${this.#seed}, ${where}`, ...done, ...faults.map(({ text }) => text)];
    this.tally.failures.push(lines.join('\n'));
  }

  async #buildAndCompare(model) {
    const [project, clean] = [this.#project, this.#clean];
    const builds = await Promise.all([project.build(RECIPES), clean.build(model)]);
    this.tally.countTasks(builds[0]);
    const failed = [
      ...buildFaults('the incremental build', builds[0]),
      ...buildFaults('the clean build', builds[1]),
    ];
    if (failed.length > 0) return failed;
    return [...outputFaults(project, clean, model), ...hashFaults(project, model, builds)];
  }

  /** Builds the last model that passed, with a new build directory and cache. */
  async #startAfresh() {
    const model = this.#history.at(-1);
    for (let attempt = 0; attempt < MOST_FRESH_STARTS; attempt += 1) {
      this.#project.forgetBuilds();
      this.#project.render(model);
      const faults = await this.#buildAndCompare(model);
      if (faults.length === 0) return;
      this.#fail(`a build from nothing after step ${this.tally.steps}`, [], faults);
    }
    throw new Error(`the trial cannot go on:\n${this.tally.failures.join('\n\n')}`);
  }
}
