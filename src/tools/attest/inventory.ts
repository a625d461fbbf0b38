import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { PACKAGE_ROOT } from '../../common/paths.js';
import { byText } from '../../common/text.js';
import { build } from '../../engine/build.js';
import { plan } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';
import { baseOf } from '../../project/git/state.js';
import type { RecipeInfo } from '../../metadata/recipe-info.js';
import { recipeLabel } from '../../plan/graph.js';
import type { Task } from '../../plan/task.js';
import { describeComponent, inputsOf, type Component } from './component.js';
import type { HashedFile } from './files.js';
import { needsOf } from './relations.js';
import { repositoryAt, type Source } from './sources.js';

export interface Member extends Component {
  /** Labels of the other members that it needs directly. */
  readonly buildNeeds: readonly string[];
  readonly runtimeNeeds: readonly string[];
}

/**
 * All that is known about how one target came to be. It does not depend on what was run and what
 * restored.
 */
export interface Inventory {
  readonly target: Member;
  readonly task: string;
  /** In the order of their labels, the target included. */
  readonly members: readonly Member[];
  /** bakebox.yaml or the kas files, and the .conf files. */
  readonly configuration: readonly HashedFile[];
  /** The git repositories that layers were checked out from. */
  readonly layers: readonly Source[];
  readonly bakeboxVersion: string;
}

/**
 * The built-in layer's default task stops short of the dependencies' RDEPENDS. Other layers' need
 * not leave `${D}`.
 */
function completingTask({ metadata }: Workspace, { tasks }: RecipeInfo): string | undefined {
  const name = metadata.model.outputs.installTask;
  return Object.hasOwn(tasks, name) ? name : undefined;
}

function byRecipe(tasks: readonly Task[]): Map<RecipeInfo, [Task, ...Task[]]> {
  const groups = new Map<RecipeInfo, [Task, ...Task[]]>();
  for (const task of tasks)
    groups.set(task.node.recipe, [task, ...(groups.get(task.node.recipe) ?? [])]);
  return new Map([...groups].sort(([a], [b]) => byText(recipeLabel(a), recipeLabel(b))));
}

/** Builds the target, and lists what went into it. Undefined if the build failed. */
export async function takeInventory(
  workspace: Workspace,
  name: string,
): Promise<Inventory | undefined> {
  const [goal, ...others] = (await plan(workspace, { targets: [name] })).graph.targets;
  if (!goal || others.length > 0)
    fail('usage', `${name} is not one recipe`, { remedy: 'Name each recipe.' });
  const label = recipeLabel(goal.recipe);
  const completing = completingTask(workspace, goal.recipe);
  const { ok, set } = await build(workspace, {
    targets: [name, ...(completing ? [`${label}:${completing}`] : [])],
  });
  if (!ok) return undefined;
  const groups = byRecipe(set.tasks);
  const members: Member[] = [];
  for (const [recipe, tasks] of groups) {
    const { build: built, runtime } = needsOf(tasks, recipe, [...groups.keys()]);
    const component = await describeComponent(tasks, workspace, recipeLabel(recipe) === label);
    members.push({
      ...component,
      buildNeeds: built.map(recipeLabel),
      runtimeNeeds: runtime.map(recipeLabel),
    });
  }
  const { version } = JSON.parse(
    fs.readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8'),
  ) as { version: string };
  const { metadata, project } = workspace;
  return {
    target:
      members.find((member) => member.label === label) ??
      fail('protocol', `${label} was not built`),
    task: goal.task,
    members,
    configuration: inputsOf(
      [...project.files.filter((file) => /\.ya?ml$/.test(file)), ...metadata.setup.files],
      workspace,
    ),
    layers: (project.manifest?.repositories ?? []).map((source) =>
      repositoryAt(source.name, source.url, baseOf(source)),
    ),
    bakeboxVersion: version,
  };
}
