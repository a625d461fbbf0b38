import { markupText, oneLine, splitLabel } from '../common/wording.js';
import {
  BOX_HEIGHT,
  boxWidth,
  curve,
  extentOf,
  inColumns,
  type Box,
  type GraphNode,
} from './columns.js';

/**
 * Routing edges around nodes takes far more than linear time, so a graph with more nodes and edges
 * gets plain columns.
 */
const MOST_ROUTED = 600;
const MARGIN = 16;

interface Drawing {
  readonly boxes: readonly Box[];
  readonly paths: readonly string[];
  /** Edges can pass beyond the last box. */
  readonly right: number;
}

interface Point {
  readonly x: number;
  readonly y: number;
}

function smooth(points: readonly Point[]): string {
  const place = ({ x, y }: Point): string => `${Math.round(x)} ${Math.round(y)}`;
  return points
    .map((point, at) => {
      const next = points[at + 1];
      if (at === 0 || !next) return `${at === 0 ? 'M' : 'L'}${place(point)}`;
      return `Q${place(point)} ${place({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
    })
    .join('');
}

async function routed(nodes: readonly GraphNode[]): Promise<Drawing> {
  const { Graph, layout } = await import('@dagrejs/dagre');
  const graph = new Graph().setGraph({ rankdir: 'TB', nodesep: 24, ranksep: 30, edgesep: 10 });
  const sized = nodes.map(({ label }) => ({
    width: boxWidth(label),
    height: BOX_HEIGHT,
    x: 0,
    y: 0,
  }));
  const edges = nodes.flatMap(({ dependencies }, from) =>
    dependencies.map((to) => ({ from, to, points: [] as Point[] })),
  );
  for (const [at, node] of sized.entries()) graph.setNode(String(at), node);
  for (const edge of edges) graph.setEdge(String(edge.from), String(edge.to), edge);
  layout(graph);
  return {
    boxes: sized.map(({ x, y, width }) => ({
      x: Math.round(x - width / 2),
      y: Math.round(y - BOX_HEIGHT / 2),
      width,
    })),
    paths: edges.map(({ points }) => smooth(points)),
    right: Math.max(0, ...edges.flatMap(({ points }) => points.map(({ x }) => Math.ceil(x)))),
  };
}

function plain(nodes: readonly GraphNode[]): Drawing {
  const boxes = inColumns(nodes);
  const paths = nodes.flatMap(({ dependencies }, at) =>
    dependencies.map((to) => curve(boxes[at] as Box, boxes[to] as Box)),
  );
  return { boxes, paths, right: 0 };
}

/**
 * An arrow leads from a node to what it depends on, as in BitBake's graphs. A recipe's tasks share
 * a colour.
 */
export async function graphSvg(graph: readonly GraphNode[], byRecipe: boolean): Promise<string> {
  const nodes = graph.map((node) => ({ ...node, label: oneLine(node.label) }));
  const size = nodes.reduce((sum, { dependencies }) => sum + 1 + dependencies.length, 0);
  const { boxes, paths, right } =
    size > 0 && size <= MOST_ROUTED ? await routed(nodes) : plain(nodes);
  const extent = extentOf(boxes);
  const [width, height] = [Math.max(extent.width, right) + 2 * MARGIN, extent.height + 2 * MARGIN];
  const hues = new Map<string, number>();
  const node = ({ label }: GraphNode, at: number): string => {
    const { x, y, width: length } = boxes[at] as Box;
    const recipe = byRecipe ? label : splitLabel(label)[0];
    const hue = hues.get(recipe) ?? hues.set(recipe, (210 + hues.size * 137) % 360).get(recipe);
    return (
      `<rect x="${x}" y="${y}" width="${length}" height="${BOX_HEIGHT}" rx="5" fill="hsl(${hue},70%,92%)" stroke="#8b949e"/>` +
      `<text x="${x + length / 2}" y="${y + 17}">${markupText(label)}</text>`
    );
  };
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    '<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">' +
      '<path d="M0 0L8 4L0 8z" fill="#57606a"/></marker>',
    '<rect width="100%" height="100%" fill="white"/>',
    `<g transform="translate(${MARGIN} ${MARGIN})" font-family="monospace" font-size="12" text-anchor="middle">`,
    '<g fill="none" stroke="#8b949e" marker-end="url(#arrow)">',
    ...paths.map((path) => `<path d="${path}"/>`),
    '</g>',
    ...nodes.map(node),
    '</g>',
    '</svg>',
    '',
  ].join('\n');
}
