import { byText } from '../common/text.js';
import { formatVersion } from '../common/versions.js';
import { recipeLabel, type TaskGraph, type TaskNode } from './graph.js';

function escape(text: string): string {
  return text.includes('"') || text.includes('\\') ? text.replace(/["\\]/g, '\\$&') : text;
}

function nodeName({ recipe, task }: TaskNode): string {
  return escape(`${recipeLabel(recipe)}.${task}`);
}

/** The text of BitBake's task-depends.dot. */
export function taskDependsDot(graph: TaskGraph): string {
  const sorted = graph.nodes
    .map((node) => ({ node, name: nodeName(node) }))
    .sort((a, b) => byText(a.name, b.name));
  const ranks = new Map(sorted.map(({ node }, rank) => [node, rank]));
  const captions = new Map<TaskNode['recipe'], string>();
  const parts = ['digraph depends {\n'];
  for (const {
    node: { recipe, task, dependencies },
    name,
  } of sorted) {
    if (!captions.has(recipe))
      captions.set(recipe, `\\n${escape(formatVersion(recipe))}\\n${escape(recipe.id)}"]\n`);
    parts.push(
      `"${name}" [label="${escape(`${recipeLabel(recipe)} ${task}`)}${captions.get(recipe)}`,
    );
    const start = `"${name}" -> "`;
    const others = [];
    for (const rank of new Uint32Array(dependencies.map((node) => ranks.get(node) ?? 0)).sort())
      others.push(sorted[rank]?.name);
    if (others.length > 0) parts.push(start, others.join(`"\n${start}`), '"\n');
  }
  parts.push('}\n');
  return parts.join('');
}

/** The text of BitBake's pn-buildlist. */
export function buildList(graph: TaskGraph): string {
  return [...new Set(graph.nodes.map((node) => recipeLabel(node.recipe)))]
    .sort()
    .map((name) => `${name}\n`)
    .join('');
}
