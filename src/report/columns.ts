// The report's page runs this too, so nothing here may need Node.

export interface GraphNode {
  readonly label: string;
  /** Positions in the list of nodes. Only in a cycle does one come after the node's own. */
  readonly dependencies: readonly number[];
}

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
}

export const BOX_HEIGHT = 26;
const GAP = { x: 44, y: 10 };

/** For 12-pixel monospaced text, in which East Asian characters take two places. */
export function boxWidth(label: string): number {
  return (
    Math.ceil(7.3 * label.replace(/[\u1100-\u115f\u2e80-\ud7a3\uff00-\uff60]/g, '..').length) + 20
  );
}

/** Each node's column: after all that it depends on, and as near as can be to what needs it. */
function ranksOf(nodes: readonly GraphNode[]): number[] {
  const ranks: number[] = [];
  for (const { dependencies } of nodes)
    ranks.push(dependencies.reduce((rank, other) => Math.max(rank, (ranks[other] ?? -1) + 1), 0));
  const limits: number[] = [];
  for (let at = nodes.length - 1; at >= 0; at -= 1) {
    const rank = (ranks[at] = limits[at] ?? ranks[at] ?? 0);
    for (const other of nodes[at]?.dependencies ?? [])
      limits[other] = Math.min(limits[other] ?? Infinity, rank - 1);
  }
  return ranks;
}

/**
 * Places nodes from left to right, each level with what it depends on where there is room. It takes
 * linear time.
 */
export function inColumns(nodes: readonly GraphNode[]): Box[] {
  const columns: number[][] = [];
  for (const [at, rank] of ranksOf(nodes).entries()) (columns[rank] ??= []).push(at);
  const boxes: Box[] = [];
  let x = 0;
  for (const column of columns.filter(Boolean)) {
    const width = column.reduce(
      (widest, at) => Math.max(widest, boxWidth(nodes[at]?.label ?? '')),
      0,
    );
    const wishes = column.map((at) => {
      const levels = nodes[at]?.dependencies.flatMap((other) => boxes[other]?.y ?? []) ?? [];
      return {
        at,
        y: levels.length > 0 ? levels.reduce((sum, y) => sum + y) / levels.length : Infinity,
      };
    });
    let free = 0;
    for (const { at, y: wish } of wishes.sort((a, b) => a.y - b.y || a.at - b.at)) {
      const y = Number.isFinite(wish) ? Math.max(free, Math.round(wish)) : free;
      boxes[at] = { x, y, width };
      free = y + BOX_HEIGHT + GAP.y;
    }
    x += width + GAP.x;
  }
  return boxes;
}

/** An SVG path from a node to one that it depends on. */
export function curve(from: Box, to: Box): string {
  const [startY, endX, endY] = [from.y + BOX_HEIGHT / 2, to.x + to.width, to.y + BOX_HEIGHT / 2];
  // A level edge that skips a column would be hidden by the box between.
  const bow =
    from.x - endX > GAP.x && Math.abs(startY - endY) < BOX_HEIGHT ? BOX_HEIGHT + GAP.y / 2 : 0;
  return `M${from.x} ${startY}C${from.x - GAP.x / 2} ${startY - bow} ${endX + GAP.x / 2} ${endY - bow} ${endX} ${endY}`;
}

export function extentOf(boxes: readonly Box[]): { width: number; height: number } {
  return {
    width: boxes.reduce((most, box) => Math.max(most, box.x + box.width), 0),
    height: boxes.reduce((most, box) => Math.max(most, box.y + BOX_HEIGHT), 0),
  };
}

/**
 * Merges the nodes of each group into one. Groups come after those that they depend on, as far as
 * cycles allow.
 */
export function grouped(
  nodes: readonly GraphNode[],
  groupOf: (label: string) => string,
): GraphNode[] {
  const names = nodes.map(({ label }) => groupOf(label));
  const needs = new Map(names.map((name) => [name, new Set<string>()]));
  for (const [at, name] of names.entries())
    for (const other of nodes[at]?.dependencies ?? [])
      if (names[other] !== name) needs.get(name)?.add(names[other] ?? '');
  const places = new Map<string, number>();
  const seen = new Set<string>();
  // A chain of recipes can be longer than the call stack is deep.
  const stack = [...needs.keys()].reverse().map((name) => ({ name, entered: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    if (top.entered) places.set(top.name, places.size);
    if (seen.has(top.name)) continue;
    seen.add(top.name);
    stack.push({ name: top.name, entered: true });
    for (const name of needs.get(top.name) ?? []) stack.push({ name, entered: false });
  }
  return [...places.keys()].map((label) => ({
    label,
    dependencies: [...(needs.get(label) ?? [])].map((name) => places.get(name) ?? 0),
  }));
}
