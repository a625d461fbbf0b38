import { fail, type Position } from './diagnostic.js';

const BYTE_UNITS = ['', 'K', 'M', 'G', 'T'];
const MS_PER_UNIT: Readonly<Record<string, number>> = {
  '': 1000,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

/** Text that a user wrote, and where. */
export interface Written {
  readonly name: string;
  readonly text: string;
  readonly position?: Position;
}

function refuse({ name, text, position }: Written, remedy: string): never {
  return fail('bad-value', `${name} is "${text}"`, { position, remedy });
}

/** `512M`, `1.5G` or `2GiB`, in powers of 1024. */
export function readBytes(written: Written): number {
  const [, digits, unit = ''] =
    /^(\d+(?:\.\d+)?) ?(?:([KMGT])i?)?B?$/i.exec(written.text.trim()) ??
    refuse(written, 'Give a size such as 512M or 2G.');
  return Math.round(Number(digits) * 1024 ** BYTE_UNITS.indexOf(unit.toUpperCase()));
}

/** `90`, `90s`, `10m` or `2h`, in milliseconds. */
export function readDuration(written: Written): number {
  const [, digits, unit = ''] =
    /^(\d+(?:\.\d+)?) ?([smhd]?)$/.exec(written.text.trim()) ??
    refuse(written, 'Give a time such as 90s, 10m or 2h.');
  return Math.round(Number(digits) * (MS_PER_UNIT[unit] ?? 0));
}

export function readNumber(written: Written): number {
  if (!/^(\d+\.?\d*|\.\d+)$/.test(written.text.trim()))
    refuse(written, 'Give a number such as 2 or 0.5.');
  return Number(written.text);
}

export function showBytes(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${power ? `${BYTE_UNITS[power]}i` : ''}B`;
}
