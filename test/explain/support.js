// Builds in this process, which costs half as much as the CLI.
import { build } from '../../dist/engine/build.js';
import { why } from '../../dist/tools/why/why.js';
import { withWorkspace } from '../../dist/engine/workspace.js';

/**
 * Gives `reason(label)` and `causes(label)` for the tasks, the labels of those that `ran`, and the
 * `warnings`.
 */
export async function buildIn(rig, options) {
  const warnings = [];
  const emit = (event) =>
    event.type === 'message' && event.level === 'warning' && warnings.push(event.diagnostic);
  const { ok, tasks } = await withWorkspace({ cwd: rig.root, env: rig.env, emit }, (workspace) =>
    build(workspace, options),
  );
  const labelOf = ({ recipe, task }) => `${recipe}:${task}`;
  const task = (label) => tasks.find((each) => labelOf(each) === label);
  const ran = tasks.filter(({ status, wouldBe = status }) => wouldBe === 'ran').map(labelOf);
  return {
    ok,
    warnings,
    ran,
    task,
    reason: (label) => task(label).reason,
    causes: (label) => task(label).causes,
  };
}

export function whyIn(rig, subject) {
  return withWorkspace({ cwd: rig.root, env: rig.env, emit: () => {} }, (workspace) =>
    why(workspace, subject),
  );
}

export function edit(rig, name, from, to) {
  rig.write({ [name]: rig.read(name).replace(from, () => to) });
}
