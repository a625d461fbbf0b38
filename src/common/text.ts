import { isUtf8 } from 'node:buffer';
import { fail } from './diagnostic.js';

export function words(text: string | undefined): string[] {
  const trimmed = text?.trim();
  return trimmed ? trimmed.split(/\s+/) : [];
}

/** Orders by code unit, as Python's `sorted` does, whatever the locale. */
export function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Quotes text so that a POSIX shell reads it as one literal word. */
export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  if (bytes.length < 2) return undefined;
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return 'be';
  return undefined;
}

const lineAt = (text: string, index: number): number => text.slice(0, index).split('\n').length;

/**
 * Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any
 * line ends.
 */
export function decodeText(bytes: Buffer, file: string): string {
  const order = bytes.length % 2 === 0 ? utf16Order(bytes) : undefined;
  const raw = order
    ? (order === 'be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le')
    : bytes.toString('utf8');
  const text = raw.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  if (!order && !isUtf8(bytes)) {
    fail(
      'encoding',
      'this line is not valid UTF-8; the file was probably saved in a legacy code page such as Windows-1252',
      {
        position: { file, line: lineAt(text, text.indexOf('\uFFFD')) },
        remedy: 'Save the file with the UTF-8 encoding.',
      },
    );
  }
  if (text.includes('\0')) {
    fail(
      'encoding',
      'the file contains NUL bytes, so it is binary or in an encoding other than UTF-8 and UTF-16',
      {
        position: { file, line: lineAt(text, text.indexOf('\0')) },
        remedy: 'Save the file as UTF-8 text.',
      },
    );
  }
  return text;
}

/** Edited text, in the encoding and with the line ends of the file that it was decoded from. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const order = original.length % 2 === 0 ? utf16Order(original) : undefined;
  const swapped = (bytes: Buffer): Buffer => (order === 'be' ? Buffer.from(bytes).swap16() : bytes);
  const encoding = order ? 'utf16le' : 'utf8';
  const before = swapped(original).toString(encoding);
  const mark = before.startsWith('\uFEFF') ? '\uFEFF' : '';
  return swapped(
    Buffer.from(mark + text.replaceAll('\n', /\r\n?|\n/.exec(before)?.[0] ?? '\n'), encoding),
  );
}
