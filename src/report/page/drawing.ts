import { BOX_HEIGHT, curve, extentOf, inColumns, type Box, type GraphNode } from '../columns.js';
import type { RecipeStatus } from '../data.js';
import { svg } from './dom.js';

const MOST_NODES = 60;

export interface Graph {
  readonly nodes: readonly (GraphNode & { readonly status: RecipeStatus })[];
  readonly dependents: readonly (readonly number[])[];
}

export function withDependents(nodes: Graph['nodes']): Graph {
  const dependents = nodes.map((): number[] => []);
  for (const [at, { dependencies }] of nodes.entries())
    for (const other of dependencies) dependents[other]?.push(at);
  return { nodes, dependents };
}

/**
 * The nodes to draw: all of a small graph, or else the focused node's nearest dependencies and
 * dependents.
 */
export function around({ nodes, dependents }: Graph, focus: number): number[] {
  if (nodes.length <= MOST_NODES) return [...nodes.keys()];
  const reach = (next: (at: number) => readonly number[] | undefined): number[] => {
    const found = new Set([focus]);
    for (const at of found)
      for (const other of next(at) ?? []) if (found.size < MOST_NODES) found.add(other);
    return [...found];
  };
  const [below, above] = [reach((at) => nodes[at]?.dependencies), reach((at) => dependents[at])];
  const share = (other: readonly number[]): number =>
    Math.max(MOST_NODES / 2, MOST_NODES - other.length);
  return [...new Set([...below.slice(0, share(above)), ...above.slice(0, share(below))])].sort(
    (a, b) => a - b,
  );
}

/** Each node's indirect dependencies. Edges to them would only crowd the picture. */
function implied(nodes: readonly GraphNode[]): Set<number>[] {
  const indirect: Set<number>[] = [];
  for (const [at, { dependencies }] of nodes.entries()) {
    const beyond = (other: number): number[] => [
      ...(indirect[other] ?? []),
      ...(nodes[other]?.dependencies.filter((next) => next < other) ?? []),
    ];
    indirect.push(new Set(dependencies.filter((other) => other < at).flatMap(beyond)));
  }
  return indirect;
}

/** What a node depends on is to its left. */
export function drawing(
  { nodes }: Graph,
  shown: readonly number[],
  focus: number,
  choose: (at: number) => void,
): SVGElement {
  const places = new Map(shown.map((at, place) => [at, place]));
  const parts = shown.map((at) => {
    const node = nodes[at] as Graph['nodes'][number];
    return {
      ...node,
      at,
      dependencies: node.dependencies.flatMap((other) => places.get(other) ?? []),
    };
  });
  const boxes = inColumns(parts);
  const indirect = implied(parts);
  const edges = parts.flatMap(({ at, dependencies }, place) =>
    dependencies.flatMap((other) => {
      const near = at === focus || shown[other] === focus;
      if (!near && indirect[place]?.has(other)) return [];
      return svg('path', {
        d: curve(boxes[place] as Box, boxes[other] as Box),
        class: near ? 'near' : '',
      });
    }),
  );
  const shapes = parts.map(({ at, label, status }, place) => {
    const { x, y, width } = boxes[place] as Box;
    const shape = svg(
      'g',
      { class: `node ${status}${at === focus ? ' focus' : ''}`, transform: `translate(${x} ${y})` },
      svg('rect', { width, height: BOX_HEIGHT, rx: 5 }),
      svg('text', { x: width / 2, y: 17 }, label),
    );
    shape.addEventListener('click', () => choose(at));
    return shape;
  });
  return svg('svg', { ...extentOf(boxes) }, svg('g', {}, ...edges), ...shapes);
}
