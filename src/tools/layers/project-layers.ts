import { isMap, isScalar, isSeq, parseDocument, stringify } from 'yaml';
import { fail } from '../../common/diagnostic.js';
import { checkYamlText } from '../../common/yaml-limits.js';
import type { LayerList } from './list-format.js';

interface Item {
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

function listIn(text: string): { flow: boolean; start: number; items: Item[] } {
  checkYamlText('bakebox.yaml', text);
  const document = parseDocument(text);
  const list = document.get('layers', true);
  if (document.errors.length > 0 || !isSeq(list) || !list.range) {
    fail('yaml', 'bakebox.yaml has no list of layers that can be edited', {
      details: document.errors.map(({ message }) => message),
      remedy: 'Correct the file, so that it has a line such as layers: [./meta].',
    });
  }
  const items = list.items.flatMap((item) => {
    if (!(isScalar(item) || isMap(item)) || !item.range) return [];
    // A git repository goes by its address, and its lines end with a line break.
    const value = isMap(item) ? String(item.get('url')).replace(/\.git$/, '') : String(item.value);
    return [{ value, start: item.range[0], end: text.slice(0, item.range[1]).trimEnd().length }];
  });
  return { flow: Boolean(list.flow), start: list.range[0], items };
}

const lineStart = (text: string, at: number): number => text.lastIndexOf('\n', at - 1) + 1;
const lineEnd = (text: string, at: number): number =>
  text.includes('\n', at) ? text.indexOf('\n', at) : text.length;
const spliced = (text: string, start: number, end: number, put = ''): string =>
  text.slice(0, start) + put + text.slice(end);

function withoutItem(text: string, { start, end }: Item, flow: boolean, only: boolean): string {
  const [first, last] = [lineStart(text, start), lineEnd(text, end)];
  const ownLine =
    /^[\s-]*$/.test(text.slice(first, start)) && /^\s*,?\s*(#.*)?$/.test(text.slice(end, last));
  if (!flow && only)
    return spliced(text, first, last + 1).replace(/^(["']?layers["']?\s*:)/m, '$1 []');
  if (ownLine) return spliced(text, first, last + 1);
  const after = /^\s*,[ \t]*/.exec(text.slice(end))?.[0];
  return after
    ? spliced(text, start, end + after.length)
    : text.slice(0, start).replace(/,\s*$/, '') + text.slice(end);
}

/**
 * `layers` in bakebox.yaml, edited as text: printing the document again would change its layout.
 */
export const projectLayers: LayerList = {
  entries: (text) => listIn(text).items.map(({ value }) => value),

  add(text, directory) {
    const { flow, start, items } = listIn(text);
    const written = /^[\w./+-]+$/.test(directory)
      ? stringify(directory).trimEnd()
      : JSON.stringify(directory);
    const last = items.at(-1);
    if (!last) return spliced(text, start + 1, start + 1, written);
    if (flow) return spliced(text, last.end, last.end, `, ${written}`);
    const end = lineEnd(text, last.end);
    return spliced(text, end, end, `\n${text.slice(lineStart(text, start), start)}- ${written}`);
  },

  remove(text, unwanted) {
    for (let edited = text; ;) {
      const { flow, items } = listIn(edited);
      const item = items.find(({ value }) => unwanted(value));
      if (!item) return edited;
      edited = withoutItem(edited, item, flow, items.length === 1);
    }
  },
};
