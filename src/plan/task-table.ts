import { fail } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import type { RecipeInfo, TaskInfo } from '../metadata/recipe-info.js';
import { recipeLabel } from './graph.js';
import { didYouMean } from '../common/suggestions.js';
import { providerOf, type Link, type Member, type Need } from './resolver.js';

/** A task of a recipe that the build might use. */
export class Task {
  readonly recipe: RecipeInfo;
  /** Filled in by TaskTable. */
  direct?: readonly Task[];
  /**
   * Filled in by RecursiveDependencies: whether direct dependencies lead into a loop, and the last
   * search to come by.
   */
  reachesLoop?: boolean;
  lastSearch = 0;

  constructor(
    readonly member: Member,
    readonly task: string,
    readonly info: TaskInfo,
  ) {
    this.recipe = member.recipe;
  }
}

/** Stops with the tasks that the recipe does have. */
export function failNoSuchTask(
  recipe: RecipeInfo,
  task: string,
  wantedBy?: { text: string; file: string },
): never {
  const problem = `${recipeLabel(recipe)} has no task ${task}`;
  return fail('missing-task', wantedBy ? `${problem}, which ${wantedBy.text} names` : problem, {
    position: { file: wantedBy?.file ?? recipe.file },
    details: [
      ...didYouMean(task, Object.keys(recipe.tasks)),
      `its tasks: ${Object.keys(recipe.tasks).sort().join(' ')}`,
    ],
    remedy: `Name one of its tasks, or add this one with addtask in ${recipe.file}.`,
  });
}

/**
 * Refuses a flag that names a task which does not exist, even on a task that will not run, as
 * BitBake does.
 */
export function checkLinks(member: Member): void {
  const check = (owner: string, { flag, need, task }: Link): void => {
    const recipe = providerOf(need)?.recipe;
    if (!recipe || Object.hasOwn(recipe.tasks, task)) return;
    failNoSuchTask(recipe, task, {
      text: `${recipeLabel(member.recipe)}:${owner}[${flag}]`,
      file: member.recipe.file,
    });
  };
  for (const [owner, links] of member.links) for (const link of links) check(owner, link);
  for (const link of member.scope.crossLinks.values())
    if (link.owner === member) check(link.ownerTask, link);
}

/** Makes tasks and their direct dependencies as they are asked for. */
export class TaskTable {
  private readonly tasks = new Map<Member, Map<string, Task>>();

  find(member: Member | undefined, name: string): Task | undefined {
    if (!member) return undefined;
    let known = this.tasks.get(member);
    if (!known) this.tasks.set(member, (known = new Map()));
    let task = known.get(name);
    if (task) return task;
    const info = Object.hasOwn(member.recipe.tasks, name) ? member.recipe.tasks[name] : undefined;
    if (info) known.set(name, (task = new Task(member, name, info)));
    return task;
  }

  /** Everything but the deeper levels of [recrdeptask]. */
  directDependencies(task: Task): readonly Task[] {
    if (task.direct) return task.direct;
    const { member, info } = task;
    const found = new Set<Task>();
    const add = (owner: Member | undefined, name: string): void => {
      const other = this.find(owner, name);
      if (other && other !== task) found.add(other);
    };
    const addEach = (needs: readonly Need[], flag: string | undefined): void => {
      if (flag)
        for (const name of words(flag)) for (const need of needs) add(providerOf(need), name);
    };
    for (const name of info.after) add(member, name);
    for (const link of member.links.get(task.task) ?? []) add(providerOf(link.need), link.task);
    // BitBake gives a task that has this flag the entries of every task in its configuration, and
    // hashes follow from that.
    if (info.mcdepends !== undefined)
      for (const link of member.scope.crossLinks.values()) add(providerOf(link.need), link.task);
    addEach(member.buildNeeds, info.deptask);
    addEach(member.runtimeNeeds, info.rdeptask);
    addEach(member.buildNeeds, info.recrdeptask);
    addEach(member.runtimeNeeds, info.recrdeptask);
    return (task.direct = [...found]);
  }
}
