import { byText } from '../common/text.js';
import { formatVersion } from '../common/versions.js';
import { recipeLabel, type TaskGraph, type TaskNode } from './graph.js';

function escape(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

function nodeName({ recipe, task }: TaskNode): string {
  return escape(`${recipeLabel(recipe)}.${task}`);
}

/** The text of BitBake's task-depends.dot. */
export function taskDependsDot(graph: TaskGraph): string {
  const names = new Map(graph.nodes.map((node) => [node, nodeName(node)]));
  const lines = ['digraph depends {'];
  for (const [{ recipe, task, dependencies }, name] of [...names].sort(([, a], [, b]) => byText(a, b))) {
    const caption = [`${recipeLabel(recipe)} ${task}`, formatVersion(recipe), recipe.id].map(escape).join('\\n');
    lines.push(`"${name}" [label="${caption}"]`);
    for (const other of dependencies.map((node) => names.get(node)).sort()) lines.push(`"${name}" -> "${other}"`);
  }
  return `${lines.join('\n')}\n}\n`;
}

/** The text of BitBake's pn-buildlist. */
export function buildList(graph: TaskGraph): string {
  return [...new Set(graph.nodes.map((node) => recipeLabel(node.recipe)))].sort().map((name) => `${name}\n`).join('');
}
