// Drives a rig's project through the library, which spares each step the start of a process.
import { loadProject } from '../../dist/index.js';

export const load = (rig, options = {}) => loadProject({ cwd: rig.root, env: rig.env, ...options });

/** The names of the tasks with this status. */
export const having = (status, { tasks }) =>
  tasks.filter((task) => task.status === status).map(({ task }) => task);

/** Runs a script in a task's shell. Adds `stdout` and `stderr` to the result. */
export async function runScript(project, recipe, script, options = {}) {
  const seen = { stdout: '', stderr: '' };
  const result = await project.shell(recipe, {
    ...options,
    async *open() {
      yield script;
    },
    write: (data, stream) => void (seen[stream] += Buffer.from(data).toString()),
  });
  return { ...result, ...seen };
}
