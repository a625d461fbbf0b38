// Finds the commands on a page of the documentation.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from '../support/rig.js';

const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm;
/** Blocks in any other language are taken for commands. */
const NOT_COMMANDS = ['bitbake', 'yaml', 'json', 'ts', 'js', 'dockerfile', 'text', 'mermaid'];

const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');

export const blocksOf = (page) =>
  [...read(page).matchAll(FENCE)].map(([, language, text]) => ({ language, text }));

/**
 * In order, as `{ command, comment, shown }`. In a `console` block, `shown` has the lines after the
 * command's own.
 */
export function commandsOf(page) {
  const commands = [];
  for (const { language, text } of blocksOf(page).filter(
    (block) => !NOT_COMMANDS.includes(block.language),
  )) {
    for (const line of text
      .replaceAll('\\\n', '')
      .split('\n')
      .filter((each) => !/^\s*(#|$)/.test(each))) {
      const [, command, comment = ''] = /^(?:\$ )?(.*?)(?:\s+# (.*))?$/.exec(line.trim());
      if (language === 'console' && !line.startsWith('$ ')) commands.at(-1).shown.push(line);
      else commands.push({ command, comment, shown: [] });
    }
  }
  return commands;
}

/** Commands in running text and tables. */
export const mentionsOf = (page) =>
  [
    ...read(page)
      .replace(FENCE, '')
      .matchAll(/`((?:bakebox|npm|npx|node) [^`]+)`/g),
  ].map(([, command]) => command);

/**
 * Matches output that has these lines in order, whatever the times in them. `...` stands for any
 * lines.
 */
export function patternOf(shown) {
  const literal = (line) =>
    line.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replace(/\\\(\d+\\\.\d s\\\)/, '\\(.*\\)');
  return new RegExp(
    shown.map((line) => (line === '...' ? '[^]*' : `^${literal(line)}\n`)).join(''),
    'm',
  );
}
