import { fail, type Position } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import {
  DIRECTIVES,
  type AddTask,
  type Directive,
  type Operator,
  type StatementBody,
} from './statements.js';

const NAME = String.raw`[\w+.$\{\}/~:-]`;
const FLAG = String.raw`(?:\[([\w+.-][\w+.@/-]*)\])?`;
// The name is matched lazily so that `A+="x"` and `A.="x"` keep their operators.
const ASSIGNMENT_START = new RegExp(
  String.raw`^(export\s+(?!\s))?(${NAME}*?)${FLAG}\s*(\?\?=|\?=|:=|\+=|\.=|=\+|=\.|=)\s*`,
);
const EXPORT = new RegExp(String.raw`^export\s+(${NAME}+)$`);
const UNSET = new RegExp(String.raw`^unset\s+(${NAME}+)${FLAG}$`);
const KEYWORD = /^(\w+)\s+(.+)$/s;
const LEADING_NAME = new RegExp(String.raw`^(export\s+)?${NAME}*${FLAG}\s*`);

type Locate = (offset: number) => Position;

const isDirective = (word: string): word is Directive['kind'] =>
  (DIRECTIVES as readonly string[]).includes(word);
const withoutComment = (text: string): string => text.split('#', 1)[0] ?? '';

/**
 * Parses one logical line that is not a function. `locate` maps an offset in it to a place in the
 * file.
 */
export function parseLine(line: string, locate: Locate): StatementBody {
  const start = ASSIGNMENT_START.exec(line);
  if (start) {
    const [head, exported, name = '', flag, operator] = start;
    if (name === '')
      fail('syntax', 'the assignment has no variable name', {
        position: locate(0),
        remedy: 'Write NAME = "value".',
      });
    const value = quotedValue(line, head.length, locate);
    return {
      kind: 'assign',
      name,
      flag,
      operator: operator as Operator,
      value,
      exported: exported !== undefined,
    };
  }
  const [, keyword = '', argument = ''] = KEYWORD.exec(line) ?? [];
  if (keyword === 'addtask') return addTask(withoutComment(argument), locate);
  if (isDirective(keyword))
    return { kind: keyword, argument: keyword === 'deltask' ? withoutComment(argument) : argument };
  const [, exportedName] = EXPORT.exec(line) ?? [];
  if (exportedName) return { kind: 'export', name: exportedName };
  const [, unsetName, flag] = UNSET.exec(line) ?? [];
  if (unsetName) return { kind: 'unset', name: unsetName, flag };
  return explain(line, locate);
}

function quotedValue(line: string, start: number, locate: Locate): string {
  const refuse = (offset: number, message: string, remedy: string): never =>
    fail('syntax', message, { position: locate(offset), remedy });
  const quote = line[start] ?? '';
  if (/[‘’“”„]/.test(quote))
    refuse(start, 'the value is in typographic quotes', 'Use plain " quotes.');
  if (quote !== '"' && quote !== "'")
    refuse(
      start,
      'the value is not quoted',
      line.length < 200 ? `Write it as "${line.slice(start)}".` : 'Put it in " quotes.',
    );
  const last = line.lastIndexOf(quote);
  if (last === start)
    refuse(
      start,
      'this quote is never closed',
      `End the value with ${quote}, or continue the line with \\.`,
    );
  if (last < line.length - 1) {
    if (/^\s*#/.test(line.slice(last + 1)))
      refuse(
        line.indexOf('#', last),
        'a comment cannot follow a value',
        'Put the comment on a line of its own.',
      );
    refuse(
      last + 1,
      'there is text after the closing quote',
      'Put all of the value inside one pair of quotes.',
    );
  }
  const value = line.slice(start + 1, -1);
  // BitBake lets quotes nest, but refuses a single stray one.
  if (value.includes(quote) && value.indexOf(quote) === value.lastIndexOf(quote))
    refuse(
      start + 1 + value.indexOf(quote),
      'the quotes in this value do not pair up',
      'Enclose it in the other kind of quote.',
    );
  return value;
}

function addTask(argument: string, locate: Locate): AddTask {
  const lists = { tasks: [] as string[], before: [] as string[], after: [] as string[] };
  let current = lists.tasks;
  for (const word of words(argument)) {
    if ((word === 'before' || word === 'after') && lists.tasks.length > 0) current = lists[word];
    else current.push(word);
  }
  if (lists.tasks.length === 0)
    fail('syntax', 'addtask names no task', {
      position: locate(0),
      remedy: 'Write addtask NAME [after TASK…] [before TASK…].',
    });
  return { kind: 'addtask', ...lists };
}

/** Names the likeliest reason why a line is no statement. */
function explain(line: string, locate: Locate): never {
  const indent = line.length - line.trimStart().length;
  const [offset, message, remedy] = ((): [number, string, string] => {
    if (indent > 0)
      return [
        indent,
        'a statement or comment cannot be indented',
        'Start it in the first column, or end the line above with \\.',
      ];
    if (line === '}')
      return [0, 'this } closes no function', 'Inside a function, indent every } but the last.'];
    if (/\(\s*\)/.test(line))
      return [
        line.length - 1,
        'this is not a complete function header',
        'Write NAME() { with nothing after the brace.',
      ];
    if (isDirective(line) || /^(addtask|export|unset)$/.test(line))
      return [line.length, `${line} needs an argument`, 'Name what it applies to.'];
    const known = LEADING_NAME.exec(line)?.[0].length ?? 0;
    return [
      known,
      'this is not an assignment, a function or a directive',
      'An assignment is written NAME = "value".',
    ];
  })();
  return fail('syntax', message, { position: locate(offset), remedy });
}
