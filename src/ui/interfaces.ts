import { fail } from '../common/diagnostic.js';
import { inertJson, onNode, printable } from '../common/wording.js';
import type { Emit } from '../run/events.js';
import { consoleLevel } from './log/config.js';
import { LEVELS, levelName } from './log/record.js';
import { Narrator } from './narrator.js';
import { plainListener, type PlainOptions } from './plain.js';

/** Shows events in its own way, in place of BitBake's console. */
export type Interface = (options: PlainOptions) => Emit;

const EVENT_FORMAT = 1;

/** Each event as a line of JSON, after one that gives the format's version. */
export function jsonLines(write: (text: string) => void): Emit {
  const line = (value: object): void => write(`${inertJson({ ...value, time: Date.now() })}\n`);
  line({ type: 'format', version: EVENT_FORMAT });
  return line;
}

const TEAMCITY_ESCAPES: Readonly<Record<string, string>> = {
  '\n': 'n',
  '\u2028': 'l',
  '\u2029': 'p',
};

/** TeamCity's service messages. Everything is quoted, so that no recipe can send one of its own. */
const teamcity: Interface = ({ out, quiet }) => {
  const quoted = (text: string): string =>
    `'${printable(text).replace(/['|[\]\n\u2028\u2029]/g, (mark) => `|${TEAMCITY_ESCAPES[mark] ?? mark}`)}'`;
  const send = (message: string): void => out(`##teamcity[${message}]\n`);
  const narrator = new Narrator(({ level, text }) => {
    const status = level >= LEVELS.WARNING ? levelName(level) : 'NORMAL';
    if (level >= consoleLevel({ threshold: 0, quiet }))
      send(`message text=${quoted(text)} status='${status}'`);
  }, quiet > 0);
  return (event) => {
    if (event.type === 'task-started')
      send(`progressMessage ${quoted(event.task + onNode(event.node))}`);
    narrator.tell(event);
    if (event.type === 'task-finished' && event.result.status === 'failed')
      send(
        `buildProblem description=${quoted(`${event.task} failed${onNode(event.result.node)}`)}`,
      );
  };
};

const INTERFACES: Readonly<Record<string, Interface | undefined>> = {
  knotty: undefined,
  plain: plainListener,
  teamcity,
  json: ({ out }) => jsonLines(out),
};

/** What -u or BITBAKE_UI names. Undefined for knotty, which is the log's own console. */
export function interfaceNamed(name: string): Interface | undefined {
  if (Object.hasOwn(INTERFACES, name)) return INTERFACES[name];
  const explorer = /^(taskexp|depexp)/.test(name)
    ? ' To explore dependencies, use -g or `bakebox graph`.'
    : '';
  return fail('no-interface', `Bakebox has no user interface named "${name}"`, {
    remedy: `Set -u or BITBAKE_UI to one of ${Object.keys(INTERFACES).join(', ')}.${explorer}`,
  });
}
