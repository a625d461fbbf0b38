import fs from 'node:fs';
import os from 'node:os';
import { readNumber } from '../common/amounts.js';
import { fail, type Diagnostic } from '../common/diagnostic.js';
import type { Configuration } from '../metadata/configuration.js';

const PRESSURE_SETTINGS = {
  cpu: 'BB_PRESSURE_MAX_CPU',
  io: 'BB_PRESSURE_MAX_IO',
  memory: 'BB_PRESSURE_MAX_MEMORY',
} as const;

/** Pressure is averaged over at least this long, once the build is that old. */
const WINDOW_MS = 1000;

type Resource = keyof typeof PRESSURE_SETTINGS;
type Limits = Pick<Configuration, 'settings' | 'origins'>;

/** Measurements of how busy the machine is. */
export interface Gauges {
  now(): number;
  /** Microseconds, since boot, in which some process waited for it. Undefined if not counted. */
  stalled(resource: Resource): number | undefined;
  /** The load average of the last minute, divided by the number of processors. */
  loadFactor(): number;
}

/** Says why the machine is too busy for another task, or undefined if it is not. */
export type LoadLimit = () => string | undefined;

const THIS_MACHINE: Gauges = {
  now: () => performance.now(),
  stalled(resource) {
    try {
      const text = fs.readFileSync(`/proc/pressure/${resource}`, 'utf8');
      return Number(/^some .* total=(\d+)/.exec(text)?.[1] ?? 0);
    } catch {
      return undefined;
    }
  },
  loadFactor: () => (os.loadavg()[0] ?? 0) / (os.cpus().length || 1),
};

/** BB_PRESSURE_MAX_* or, where none of those applies, BB_LOADFACTOR_MAX. */
export function loadLimit(
  configuration: Limits,
  warn: (diagnostic: Diagnostic) => void,
  gauges = THIS_MACHINE,
): LoadLimit | undefined {
  const pressures = (Object.keys(PRESSURE_SETTINGS) as Resource[]).flatMap(
    (resource) => pressureLimit(resource, configuration, warn, gauges) ?? [],
  );
  const most = positiveSetting(configuration, 'BB_LOADFACTOR_MAX');
  if (pressures.length > 0) return () => pressures.map((limit) => limit()).find(Boolean);
  if (most === undefined) return undefined;
  return () => {
    const load = gauges.loadFactor();
    return load > most
      ? `the load on each processor is ${load.toFixed(2)}, and BB_LOADFACTOR_MAX is ${most}`
      : undefined;
  };
}

function pressureLimit(
  resource: Resource,
  configuration: Limits,
  warn: (diagnostic: Diagnostic) => void,
  gauges: Gauges,
): LoadLimit | undefined {
  const name = PRESSURE_SETTINGS[resource];
  const most = positiveSetting(configuration, name);
  if (most === undefined) return undefined;
  if (gauges.stalled(resource) === undefined) {
    warn({
      code: 'no-pressure',
      message: `${name} has no effect, since this machine has no /proc/pressure/${resource}`,
      position: configuration.origins[name],
      remedy: 'Use BB_LOADFACTOR_MAX, or boot Linux with psi=1.',
    });
    return undefined;
  }
  const sample = (): { at: number; stalled: number } => ({
    at: gauges.now(),
    stalled: gauges.stalled(resource) ?? 0,
  });
  let older = sample();
  let newer = older;
  return () => {
    const latest = sample();
    if (latest.at - newer.at >= WINDOW_MS) [older, newer] = [newer, latest];
    const perSecond = ((latest.stalled - older.stalled) * 1000) / Math.max(latest.at - older.at, 1);
    return perSecond > most
      ? `${resource} pressure is ${Math.round(perSecond)}, and ${name} is ${most}`
      : undefined;
  };
}

function positiveSetting(
  { settings, origins }: Limits,
  name: (typeof PRESSURE_SETTINGS)[Resource] | 'BB_LOADFACTOR_MAX',
): number | undefined {
  const text = settings[name]?.trim();
  if (!text) return undefined;
  const position = origins[name];
  const remedy = 'Give a number above 0, or leave it empty for no limit.';
  return (
    readNumber({ name, text, position }) ||
    fail('bad-value', `${name} is "${text}"`, { position, remedy })
  );
}
