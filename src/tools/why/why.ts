import { fail } from '../../common/diagnostic.js';
import { taskName } from '../../datastore/tasks.js';
import { isDue, type Answer, type TaskAnswer } from '../../explain/answer.js';
import { Journal, subjectOf, type Attempt } from '../../explain/journal.js';
import { reasonText } from '../../explain/wording.js';
import { journalDirectory } from '../../metadata/signature-inputs/blobs.js';
import type { RecipeInfo } from '../../metadata/recipe-info.js';
import type { DescribedRecipe } from '../../metadata/recipes.js';
import { listedValues } from '../../metadata/worker/environment.js';
import { recipeLabel } from '../../plan/graph.js';
import type { TaskResult } from '../../run/events.js';
import { build } from '../../engine/build.js';
import type { Workspace } from '../../engine/workspace.js';

/** `[mc:CONFIG:]RECIPE[:TASK]`, where the task may be written without its `do_`. */
function parseSubject(text: string): { target: string; task: string | undefined } {
  const [, target, name = '', task] =
    /^((?:(?:mc|multiconfig):[^:*]*:)?([^:]+))(?::([^:]+))?$/.exec(text) ?? [];
  if (target && name !== 'world' && name !== 'universe')
    return { target, task: task && taskName(task) };
  return fail('usage', `"${text}" is not the name of one recipe or task`, {
    remedy: 'Write RECIPE or RECIPE:TASK.',
  });
}

async function withJournal<T>(
  { metadata, emit }: Workspace,
  work: (journal: Journal) => Promise<T>,
): Promise<T> {
  const directory = journalDirectory(metadata.request);
  const journal = await Journal.open(directory, (diagnostic) =>
    emit({ type: 'message', level: 'warning', diagnostic }),
  );
  return work(journal).finally(() => journal.close());
}

/**
 * Why a recipe's tasks, or one of them, would run now, and why they ran last time. Nothing is run.
 */
export async function why(workspace: Workspace, subject: string): Promise<Answer> {
  const { target, task } = parseSubject(subject);
  let prediction = await predictBuild(workspace, target);
  // A task named as a target is always needed, so the recipe's default build is tried first.
  if (task && !prediction.results.has(task))
    prediction = await predictBuild(workspace, `${target}:${task}`);
  const { recipe, described, results } = prediction;
  const executes = (name: string): boolean => recipe.tasks[name]?.noexec === undefined;
  const inOrder = new Set([...results.keys(), ...Object.keys(recipe.tasks)]);
  const names = task && executes(task) ? [task] : [...inOrder].filter(executes);
  const label = recipeLabel(recipe);
  const tasks = await withJournal(workspace, async (journal) => {
    const attempts = await journal.attempts(
      names.map((name) => subjectOf(`${label}:${name}`, described, name)),
    );
    return Promise.all(
      names.map(async (name, at) =>
        answerFor(
          name,
          results.get(name),
          await recall(workspace, journal, `${label}:${name}`, attempts[at]),
        ),
      ),
    );
  });
  return workspace.aliases.revealAll({
    recipe: label,
    tasks: tasks.filter(({ now, last }) => now ?? last),
  });
}

async function predictBuild(
  workspace: Workspace,
  target: string,
): Promise<{
  recipe: RecipeInfo;
  described: DescribedRecipe;
  results: Map<string, TaskResult>;
}> {
  const { set, tasks } = await build(workspace, { targets: [target], dryRun: true });
  const first =
    set.targets[0] ??
    fail('no-target', `${target} has nothing to build`, {
      remedy: 'It may be in ASSUME_PROVIDED.',
    });
  const { recipe } = first.node;
  const own = tasks.filter((_, at) => set.tasks[at]?.node.recipe === recipe);
  return {
    recipe,
    described: first.recipe,
    results: new Map(own.map((result) => [result.task, result])),
  };
}

async function recall(
  { metadata, project }: Workspace,
  journal: Journal,
  task: string,
  attempt: Attempt | undefined,
): Promise<TaskAnswer['last']> {
  if (!attempt) return undefined;
  const { at, build, node } = attempt;
  const passesHostValues = listedValues(metadata.setup.python.env).length > 0;
  const status = attempt.status === 'started' ? 'interrupted' : attempt.status;
  const [causes, signature] = await Promise.all([
    journal.causesOf(attempt, passesHostValues),
    journal.signature(attempt.signature),
  ]);
  // The stored reason quotes the values that `causesOf` may have hidden.
  const reason =
    passesHostValues && !attempt.stamp
      ? reasonText(causes, { task, root: project.root })
      : attempt.reason;
  return { status, at, build, node, reason, causes, signature: signature?.taskHash };
}

function answerFor(
  task: string,
  result: TaskResult | undefined,
  last: TaskAnswer['last'],
): TaskAnswer {
  const now = result && {
    action: actionOf(result),
    reason: result.reason,
    causes: result.causes ?? [],
    signature: result.signature,
  };
  const { reason = '', causes = [] } = (isDue({ now }) ? now : (last ?? now)) ?? {};
  return { task, reason, causes, now, last };
}

function actionOf({ wouldBe, status }: TaskResult): NonNullable<TaskAnswer['now']>['action'] {
  if (wouldBe) return wouldBe === 'ran' ? 'run' : 'restore';
  return status === 'current' ? 'current' : 'skip';
}
