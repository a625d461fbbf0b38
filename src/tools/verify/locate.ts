import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { closing, openToRead, readAt } from '../../store/file-io.js';
import { native, shown } from '../../store/walk.js';
import { LARGEST_OPENED, open, type Opened, type Part } from './formats.js';
import type { Entry } from './listing.js';

/** One place in which two files differ. */
export interface Finding {
  /**
   * From the outside in, as in `ar member a.o`, `ELF section .rodata`. Empty for the file itself.
   */
  readonly within: readonly string[];
  readonly what: string;
  /** Of the first byte that differs, within the innermost part. */
  readonly offset?: number;
  readonly line?: number;
  /** What the first build has there, after `-`, and the second, after `+`. */
  readonly diff?: readonly string[];
}

const MOST_FINDINGS = 8;
const MOST_LINES = 3;
const DEEPEST = 5;
const CONTEXT = 40;
const BLOCK_BYTES = 1 << 20;

const onlyIn = (first: boolean): string => `only in the ${first ? 'first' : 'second'} build`;
const change = (name: string, a: string, b: string): string =>
  `${name}: ${a} in the first build, ${b} in the second`;
const isText = (data: Buffer): boolean => !data.includes(0) && isUtf8(data);

function firstMismatch<T>(a: ArrayLike<T>, b: ArrayLike<T>): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at += 1;
  return at;
}

function inText(a: Buffer, b: Buffer): Omit<Finding, 'within'> {
  const [left = [], right = []] = [a, b].map((data) =>
    data
      .toString()
      .split(/(?<=\n)/)
      .filter(Boolean),
  );
  const start = firstMismatch(left, right);
  let common = 0;
  while (
    common < Math.min(left.length, right.length) - start &&
    left.at(-1 - common) === right.at(-1 - common)
  )
    common += 1;
  let shownLines = 1;
  while (shownLines < MOST_LINES && left[start + shownLines] !== right[start + shownLines])
    shownLines += 1;
  const from = Math.max(0, firstMismatch(left[start] ?? '', right[start] ?? '') - 2 * CONTEXT);
  const excerpt = (line: string, index: number): string => {
    const begin = index === 0 ? from : 0;
    const text = line.endsWith('\n') ? line.slice(0, -1) : line;
    return `${begin > 0 ? '…' : ''}${text.slice(begin, begin + 4 * CONTEXT)}${text.length > begin + 4 * CONTEXT ? '…' : ''}`;
  };
  const side = (sign: string, lines: string[]): string[] =>
    lines
      .slice(start, Math.min(start + shownLines, lines.length - common))
      .map((line, at) => `${sign} ${excerpt(line, at)}`);
  const offset = firstMismatch(a, b);
  return {
    what: `line ${start + 1}`,
    line: start + 1,
    offset,
    diff: [...side('-', left), ...side('+', right)],
  };
}

/** `base` is where in their files the two blocks begin. */
function inBytes(a: Buffer, b: Buffer, base = 0): Omit<Finding, 'within'> {
  const at = firstMismatch(a, b);
  const excerpt = (data: Buffer): string => {
    const around = data
      .toString('latin1', Math.max(0, at - CONTEXT / 2), at + CONTEXT / 2)
      .replace(/[^ -~]/g, '.');
    return `${data
      .toString('hex', at, at + 8)
      .replace(/(..)(?!$)/g, '$1 ')
      .padEnd(23)}  |${around}|`;
  };
  const offset = base + at;
  return {
    what: `offset ${offset} (0x${offset.toString(16)})`,
    offset,
    diff: [`- ${excerpt(a)}`, `+ ${excerpt(b)}`],
  };
}

/** An archive may hold one name several times. */
function byName({ parts }: Opened): Map<string, Part> {
  const named = new Map<string, Part>();
  for (const part of parts) {
    let name = part.name;
    for (let count = 2; named.has(name); count += 1) name = `${part.name} (${count})`;
    named.set(name, part);
  }
  return named;
}

async function inParts(
  first: Opened,
  second: Opened,
  outer: readonly string[],
): Promise<Finding[]> {
  const [left, right] = [byName(first), byName(second)];
  const findings: Finding[] = [];
  for (const name of new Set([...left.keys(), ...right.keys()])) {
    if (findings.length > MOST_FINDINGS) break;
    const [a, b] = [left.get(name), right.get(name)];
    const within = [...outer, `${first.noun} ${name}`];
    if (!a || !b) {
      findings.push({ within, what: onlyIn(a !== undefined) });
      continue;
    }
    for (const [key, value] of Object.entries(a.attributes))
      if (value !== b.attributes[key])
        findings.push({ within, what: change(key, value, b.attributes[key] ?? '') });
    findings.push(...(await inContent(a.data, b.data, within)));
  }
  const [order, otherOrder] = [[...left.keys()], [...right.keys()]];
  const at = firstMismatch(order, otherOrder);
  if (findings.length > 0 || at === order.length) return findings;
  return [
    {
      within: outer,
      what: change(`order: ${first.noun} ${at + 1}`, order[at] ?? '', otherOrder[at] ?? ''),
    },
  ];
}

export async function inContent(
  a: Buffer,
  b: Buffer,
  within: readonly string[] = [],
): Promise<Finding[]> {
  if (a.equals(b)) return [];
  const [first, second] = within.length < DEEPEST ? [await open(a), await open(b)] : [];
  const inside = first && first.noun === second?.noun ? await inParts(first, second, within) : [];
  if (inside.length > 0) return inside;
  return [{ within, ...(isText(a) && isText(b) ? inText(a, b) : inBytes(a, b)) }];
}

function inFiles(a: Entry, b: Entry): Promise<Finding[]> {
  const [left, right] = [fs.lstatSync(native(a.file)), fs.lstatSync(native(b.file))];
  const size = Math.max(left.size, right.size);
  const length = size > LARGEST_OPENED ? BLOCK_BYTES : size;
  return closing(openToRead(a.file, left), (first) =>
    closing(openToRead(b.file, right), async (second) => {
      const blocks = [Buffer.allocUnsafe(length), Buffer.allocUnsafe(length)] as const;
      for (let at = 0; at < size; at += length) {
        const [one, other] = [
          await readAt(first, blocks[0], at),
          await readAt(second, blocks[1], at),
        ];
        if (length === size) return inContent(one, other);
        if (!one.equals(other)) return [{ within: [], ...inBytes(one, other, at) }];
      }
      return [];
    }),
  );
}

/** Where two versions of one path differ. Empty if they do not. */
export async function locate(a: Entry | undefined, b: Entry | undefined): Promise<Finding[]> {
  const whole = (what: string): Finding => ({ within: [], what });
  if (!a || !b) return [whole(onlyIn(a !== undefined))];
  if (a.type !== b.type) return [whole(change('type', a.type, b.type))];
  const findings =
    a.mode === b.mode ? [] : [whole(change('mode', a.mode.toString(8), b.mode.toString(8)))];
  if (a.content === b.content) return findings;
  findings.push(
    ...(a.type === 'link'
      ? [whole(change('link target', shown(a.content), shown(b.content)))]
      : await inFiles(a, b)),
  );
  return findings.length > MOST_FINDINGS
    ? [...findings.slice(0, MOST_FINDINGS), whole('and more')]
    : findings;
}
