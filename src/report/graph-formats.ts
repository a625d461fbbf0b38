import { oneLine, printable, splitLabel } from '../common/wording.js';
import { taskDependsDot } from '../plan/dot.js';
import { label, type TaskGraph } from '../plan/graph.js';
import { grouped, type GraphNode } from './columns.js';
import { graphSvg } from './svg.js';

export type GraphFormat = 'dot' | 'svg' | 'mermaid';

function nodesOf({ nodes }: TaskGraph): GraphNode[] {
  const places = new Map(nodes.map((node, at) => [node, at]));
  return nodes.map((node) => ({
    label: label(node),
    dependencies: node.dependencies.map((other) => places.get(other) ?? 0),
  }));
}

/**
 * Mermaid interprets HTML, Markdown and directives in a label, so special characters are written as
 * numeric codes.
 */
export function mermaid(nodes: readonly GraphNode[]): string {
  const quoted = (text: string): string =>
    oneLine(text).replace(
      /[^\p{L}\p{N}_.+/:-]|(?<=fa\w?):|(?<![\p{L}\p{N}])_/gu,
      (mark) => `#${mark.codePointAt(0)};`,
    );
  return [
    'flowchart TD',
    ...nodes.map((node, at) => `  n${at}["${quoted(node.label)}"]`),
    ...nodes.flatMap(({ dependencies }, at) =>
      dependencies.map((other) => `  n${at} --> n${other}`),
    ),
    '',
  ].join('\n');
}

function dot(nodes: readonly GraphNode[]): string {
  const names = nodes.map((node) => `"${printable(node.label).replace(/["\\]/g, '\\$&')}"`);
  const lines = nodes.flatMap(({ dependencies }, at) => [
    names[at],
    ...dependencies.map((to) => `${names[at]} -> ${names[to]}`),
  ]);
  return ['digraph depends {', ...lines, '}', ''].join('\n');
}

export async function renderGraph(
  graph: TaskGraph,
  format: GraphFormat,
  byRecipe: boolean,
): Promise<string> {
  if (format === 'dot' && !byRecipe) return printable(taskDependsDot(graph));
  const nodes = byRecipe ? grouped(nodesOf(graph), (task) => splitLabel(task)[0]) : nodesOf(graph);
  return format === 'svg' ? graphSvg(nodes, byRecipe) : { dot, mermaid }[format](nodes);
}
