import { fail, type Position } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import type { Configuration } from '../metadata/configuration.js';

export type DiskAction = 'WARN' | 'STOPTASKS' | 'HALT';
export type Resource = 'bytes' | 'inodes';
export type Amounts = Readonly<Record<Resource, number | undefined>>;

export interface DiskRule {
  readonly action: DiskAction;
  /** A directory, `engine:` for the engine's own storage, or `volume:NAME`. */
  readonly place: string;
  readonly least: Amounts;
}

const ACTIONS: Readonly<Record<string, DiskAction>> = {
  WARN: 'WARN',
  STOPTASKS: 'STOPTASKS',
  HALT: 'HALT',
  ABORT: 'HALT',
};
const UNITS = ['', 'K', 'M', 'G'];
const DEFAULT_INTERVAL = { bytes: 50 * 1024 ** 2, inodes: 5 * 1024 };

function amount(
  text: string | undefined,
  variable: string,
  position: Position | undefined,
): number | undefined {
  if (!text) return undefined;
  const [, digits, unit = ''] =
    /^(\d+)([KMG]?)$/i.exec(text) ??
    fail('disk-monitor', `"${text}" in ${variable} is not an amount`, {
      position,
      remedy: 'Write a whole number with G, M or K, such as 1G.',
    });
  return Number(digits) * 1024 ** UNITS.indexOf(unit.toUpperCase());
}

export function diskRules({
  settings,
  origins,
}: Pick<Configuration, 'settings' | 'origins'>): DiskRule[] {
  const position = origins['BB_DISKMON_DIRS'];
  return words(settings.BB_DISKMON_DIRS).map((entry) => {
    const [written = '', place = '', bytes, inodes, ...rest] = entry.split(',');
    const action = ACTIONS[written];
    const least = {
      bytes: amount(bytes, 'BB_DISKMON_DIRS', position),
      inodes: amount(inodes, 'BB_DISKMON_DIRS', position),
    };
    const problem =
      (!action && `${written} is not an action`) ||
      (!/^(\/|engine:$|volume:.)/.test(place) &&
        `${place || 'nothing'} is not an absolute path, engine: or volume:NAME`) ||
      (!bytes && !inodes && 'it gives no threshold') ||
      (rest.length > 0 && 'it has too many commas');
    if (action && !problem) return { action, place, least };
    return fail('disk-monitor', `cannot read "${entry}" in BB_DISKMON_DIRS: ${problem}`, {
      position,
      remedy:
        'Write ACTION,DIRECTORY,SPACE,INODES with WARN, STOPTASKS or HALT, as in STOPTASKS,${TMPDIR},1G,100K.',
    });
  });
}

/** How much more must be used up before a warning is repeated. */
export function warningInterval({
  settings,
  origins,
}: Pick<Configuration, 'settings' | 'origins'>): Record<Resource, number> {
  const [bytes, inodes] = (settings.BB_DISKMON_WARNINTERVAL ?? '')
    .split(',')
    .map((text) =>
      amount(text.trim(), 'BB_DISKMON_WARNINTERVAL', origins['BB_DISKMON_WARNINTERVAL']),
    );
  return { bytes: bytes ?? DEFAULT_INTERVAL.bytes, inodes: inodes ?? DEFAULT_INTERVAL.inodes };
}
