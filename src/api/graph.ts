import type { TaskGraph } from '../plan/graph.js';
import { engineOptions } from './build-options.js';
import type { Host } from './host.js';
import type { PlanOptions } from './types.js';

/** Plans the targets, and returns what `render` makes of the graph, with the user's own paths. */
export async function drawGraph(
  host: Host,
  options: PlanOptions,
  render: (graph: TaskGraph) => Promise<string>,
): Promise<string> {
  const { plan } = await import('../engine/planning.js');
  return host.open({}, async (workspace) => {
    const { graph } = await plan(workspace, { ...engineOptions(options), last: true });
    return workspace.aliases.reveal(await render(graph));
  });
}
