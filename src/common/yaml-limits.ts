import { isAlias, isCollection, isPair, isScalar, Lexer, Parser, type Document } from 'yaml';
import { fail, type Position } from './diagnostic.js';
import { LIMITS } from './limits.js';

// Refuses YAML that would overflow the stack, fill the memory or put a NUL in a path.

interface Extent {
  readonly values: number;
  readonly depth: number;
}

const ONE_VALUE: Extent = { values: 1, depth: 0 };

function positionAt(file: string, text: string, offset: number): Position {
  const lines = text.slice(0, offset).split('\n');
  return { file, line: lines.length, column: (lines.at(-1) ?? '').length + 1 };
}

function refuseDepth(position: Position): never {
  return fail('yaml', `lists and maps are nested more than ${LIMITS.yamlDepth} deep`, {
    position,
    remedy: 'Check the brackets and the indentation.',
  });
}

/** Call it before parsing, which recurses for each level. */
export function checkYamlText(file: string, text: string): void {
  const parser = new Parser();
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    if (parser.stack.length > LIMITS.yamlDepth) refuseDepth(positionAt(file, text, parser.offset));
  }
}

/** Call it before taking the document's content, which expands its aliases. */
export function checkYamlValues(file: string, text: string, document: Document): void {
  const anchors = new Map<string, Extent>();
  const measure = (node: unknown): Extent => {
    if (isAlias(node)) return anchors.get(node.source) ?? ONE_VALUE;
    if (!isScalar(node) && !isCollection(node)) return ONE_VALUE;
    const position = (): Position => positionAt(file, text, node.range?.[0] ?? 0);
    if (isScalar(node) && typeof node.value === 'string' && node.value.includes('\0')) {
      fail('yaml', 'this text contains a NUL character', {
        position: position(),
        remedy: 'Remove the \\0, or use single quotes if you meant a backslash.',
      });
    }
    let { values, depth } = ONE_VALUE;
    for (const item of isCollection(node) ? node.items : []) {
      for (const part of (isPair(item) ? [item.key, item.value] : [item]).map(measure)) {
        values += part.values;
        depth = Math.max(depth, part.depth + 1);
      }
    }
    if (depth > LIMITS.yamlDepth) refuseDepth(position());
    if (values > LIMITS.yamlValues) {
      fail('yaml', `this holds more than ${LIMITS.yamlValues} values once aliases are expanded`, {
        position: position(),
        remedy: 'Check its anchors and aliases.',
      });
    }
    if (node.anchor) anchors.set(node.anchor, { values, depth });
    return { values, depth };
  };
  measure(document.contents);
}
