import type { FormatterConfig } from './config.js';
import { LEVELS, levelName, type LogRecord } from './record.js';

/** Each captures a field's name, the sign for padding on the right or left, and a width. */
const PLACEHOLDERS = {
  '%': /%%|%\((\w+)\)(-|0?)(\d*)(?:\.\d+)?[a-z]/g,
  '{': /\{\{|\}\}|\{(\w+)(?:!\w)?(?::([<>0]?)(\d*)[^}]*)?\}/g,
  $: /\$\$|\$\{?(\w+)\}?()()/g,
};

const padded = (value: number, width = 2): string => String(value).padStart(width, '0');

function strftime(format: string, date: Date): string {
  const named = (options: Intl.DateTimeFormatOptions) => (): string =>
    date.toLocaleString('en-US', options);
  const offset = Math.abs(date.getTimezoneOffset());
  const parts: Record<string, () => string> = {
    Y: () => padded(date.getFullYear()),
    y: () => padded(date.getFullYear() % 100),
    m: () => padded(date.getMonth() + 1),
    d: () => padded(date.getDate()),
    H: () => padded(date.getHours()),
    I: () => padded(date.getHours() % 12 || 12),
    M: () => padded(date.getMinutes()),
    S: () => padded(date.getSeconds()),
    p: () => (date.getHours() < 12 ? 'AM' : 'PM'),
    a: named({ weekday: 'short' }),
    A: named({ weekday: 'long' }),
    b: named({ month: 'short' }),
    B: named({ month: 'long' }),
    F: () => strftime('%Y-%m-%d', date),
    T: () => strftime('%H:%M:%S', date),
    '%': () => '%',
    z: () =>
      `${date.getTimezoneOffset() > 0 ? '-' : '+'}${padded(Math.floor(offset / 60))}${padded(offset % 60)}`,
  };
  return format.replace(/%(.)/g, (whole, letter: string) => parts[letter]?.() ?? whole);
}

function fieldOf(name: string, record: LogRecord, datefmt: string | undefined): string | number {
  const date = new Date(record.time);
  switch (name) {
    case 'message':
    case 'msg':
      return record.text;
    case 'name':
      return record.logger;
    case 'levelname':
      return record.level === LEVELS.PLAIN ? 'PLAIN' : levelName(record.level);
    case 'levelno':
      return record.level;
    case 'asctime':
      return datefmt
        ? strftime(datefmt, date)
        : `${strftime('%F %T', date)},${padded(date.getMilliseconds(), 3)}`;
    case 'created':
      return record.time / 1000;
    case 'msecs':
      return date.getMilliseconds();
    case 'process':
      return process.pid;
    // The place in Python's source is not carried over from the container.
    default:
      return '?';
  }
}

export function formatterFor(config: FormatterConfig = {}): (record: LogRecord) => string {
  const { style = '%', datefmt } = config;
  const format = config.format ?? config.fmt;
  const plainIsBare = (config['()'] ?? config.class) === 'bb.msg.BBLogFormatter';
  return (record) => {
    if (format === undefined || (plainIsBare && record.level === LEVELS.PLAIN)) return record.text;
    return format.replace(
      PLACEHOLDERS[style],
      (whole, name: string | undefined, sign = '', width = '') => {
        if (name === undefined) return whole.slice(1);
        const text = String(fieldOf(name, record, datefmt));
        const onTheLeft = sign === '-' || sign === '<' || (style === '{' && !sign);
        return onTheLeft
          ? text.padEnd(Number(width))
          : text.padStart(Number(width), sign === '0' ? '0' : ' ');
      },
    );
  };
}
