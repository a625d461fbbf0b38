import { fail } from '../common/diagnostic.js';
import { parseLine } from './line.js';
import type { Statement } from './statements.js';

const FUNCTION_HEADER =
  /^((?:(?:python(?=[\s(])|fakeroot(?=\s))\s*(?!\s)){0,4})([\p{L}\p{N}_.+${}:-]+)?\s*\(\s*\)\s*\{$/u;
const DEF_HEADER = /^def\s+(\w+)\b.*:/;
const INSIDE_DEF = /^(\s|#|$)/;

type At = Statement['position'];

/** Turns the text of a recipe, class, include or configuration file into statements. */
export function parse(text: string, file: string): Statement[] {
  return new Parser(text, file).statements();
}

class Parser {
  readonly #lines: string[];
  readonly #file: string;
  #next = 0;

  constructor(text: string, file: string) {
    this.#lines = text.split('\n').map((line) => line.trimEnd());
    if (text.endsWith('\n')) this.#lines.pop();
    this.#file = file;
  }

  statements(): Statement[] {
    const statements: Statement[] = [];
    while (this.#next < this.#lines.length) {
      const first = this.#next;
      const line = this.#logicalLine();
      if (line === '' || line.startsWith('#')) continue;
      const position = this.#at(first);
      statements.push(
        this.#block(line, position) ?? {
          ...parseLine(line, (offset) => this.#locate(first, offset)),
          position,
        },
      );
    }
    return statements;
  }

  #at(index: number, column?: number): At {
    return { file: this.#file, line: index + 1, column, text: this.#lines[index] };
  }

  /** Where an offset into a joined line came from. */
  #locate(first: number, offset: number): At {
    let index = first;
    let rest = offset;
    while (index < this.#next - 1 && rest >= (this.#lines[index] ?? '').length - 1)
      rest -= (this.#lines[index++] ?? '').length - 1;
    return this.#at(index, rest + 1);
  }

  #logicalLine(): string {
    let part = this.#lines[this.#next++] ?? '';
    const comment = part.startsWith('#');
    let joined = '';
    while (part.endsWith('\\')) {
      const following = this.#lines[this.#next];
      if (following === undefined) {
        fail('syntax', 'the file ends after a line continuation', {
          position: this.#at(this.#next - 1, part.length),
          remedy: 'Finish the line or remove the backslash.',
        });
      }
      this.#checkContinuation(comment, following);
      joined += part.slice(0, -1);
      part = following;
      this.#next += 1;
    }
    return joined + part;
  }

  #checkContinuation(comment: boolean, line: string): void {
    if (comment && !line.startsWith('#')) {
      fail(
        'syntax',
        'the comment above ends in a backslash, so it is unclear whether this line is commented out',
        {
          position: this.#at(this.#next, 1),
          remedy: 'Comment out every line of the value, or remove the backslash.',
        },
      );
    }
    // In configuration files BitBake takes such a line as part of the value.
    if (!comment && line.startsWith('#') && !this.#file.endsWith('.conf')) {
      fail('syntax', 'a comment cannot stand inside a continued line', {
        position: this.#at(this.#next, 1),
        remedy: 'Move the comment above the assignment.',
      });
    }
  }

  #block(line: string, position: At): Statement | undefined {
    const header = line.endsWith('{') ? FUNCTION_HEADER.exec(line) : null;
    if (header) return this.#function(header[1] ?? '', header[2], position);
    const name = line.startsWith('def') ? DEF_HEADER.exec(line)?.[1] : undefined;
    if (name === undefined) return undefined;
    const source = [line];
    for (
      let next;
      (next = this.#lines[this.#next]) !== undefined && INSIDE_DEF.test(next);
      this.#next += 1
    )
      source.push(next);
    return { kind: 'def', name, source: source.join('\n'), position };
  }

  #function(keywords: string, written: string | undefined, position: At): Statement {
    const end = this.#lines.indexOf('}', this.#next);
    if (end < 0) {
      fail('syntax', `the function ${written ?? '(anonymous)'} is never closed`, {
        position: { ...position, column: position.text?.length },
        remedy: 'End it with a } alone at the start of a line.',
      });
    }
    const body = this.#lines
      .slice(this.#next, end)
      .map((line) => `${line}\n`)
      .join('');
    this.#next = end + 1;
    const name = written === '__anonymous' ? undefined : written;
    return {
      kind: 'function',
      name,
      python: name === undefined || keywords.includes('python'),
      fakeroot: keywords.includes('fakeroot'),
      body,
      lastLine: end + 1,
      position,
    };
  }
}
