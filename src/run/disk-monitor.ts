import { diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import { directorySpace } from '../container/directory-space.js';
import type { FreeSpace } from '../container/executor.js';
import type { DiskAction, DiskRule, Resource } from './disk-rules.js';

const PERIOD_MS = 250;

export interface Breach {
  readonly action: DiskAction;
  readonly place: string;
  readonly resource: Resource;
  readonly free: number;
  readonly diagnostic: Diagnostic;
}

export interface DiskMonitorOptions {
  readonly rules: readonly DiskRule[];
  readonly interval: Readonly<Record<Resource, number>>;
  /** Of the engine's storage or one of its volumes. Undefined if the executor has no such thing. */
  readonly engineSpace: (volume: string | undefined) => Promise<FreeSpace | undefined>;
  readonly onBreach: (breach: Breach) => void;
  readonly warn: (diagnostic: Diagnostic) => void;
}

const CONSEQUENCES: Readonly<Record<DiskAction, string>> = {
  WARN: '',
  STOPTASKS: '; no more tasks will start',
  HALT: '; stopping the build now',
};

function formatted(resource: Resource, amount: number): string {
  if (resource === 'inodes') return `${amount} inodes`;
  const power = Math.min(3, Math.floor(Math.log2(Math.max(amount, 1)) / 10));
  return `${Number((amount / 1024 ** power).toFixed(1))} ${['bytes', 'KiB', 'MiB', 'GiB'][power]}`;
}

/**
 * Watches free space and inodes on a timer, so that a single long task cannot fill a disk
 * unnoticed.
 */
export class DiskMonitor {
  readonly #options: DiskMonitorOptions;
  /** The free amount at which each rule last triggered. */
  readonly #reported = new Map<string, number>();
  readonly #unmeasurable = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(options: DiskMonitorOptions) {
    this.#options = options;
  }

  /** Resolves after the first check. */
  async start(): Promise<void> {
    await this.check();
    if (!this.#stopped && this.#options.rules.length > 0)
      this.#timer = setTimeout(() => void this.start(), PERIOD_MS);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  async check(): Promise<void> {
    for (const [index, rule] of this.#options.rules.entries()) {
      const space = await this.#measure(rule.place);
      for (const resource of ['bytes', 'inodes'] as const) {
        const [free, least] = [space?.[resource], rule.least[resource]];
        if (free === undefined || least === undefined || free >= least || this.#stopped) continue;
        const last = this.#reported.get(`${index} ${resource}`);
        if (
          last !== undefined &&
          (rule.action !== 'WARN' || last - free < Math.max(1, this.#options.interval[resource]))
        )
          continue;
        this.#reported.set(`${index} ${resource}`, free);
        const name =
          rule.place === 'engine:'
            ? "the container engine's storage"
            : rule.place.replace(/^volume:/, 'the volume ');
        const message =
          `${name} has ${formatted(resource, free)} free, below the ` +
          `${formatted(resource, least)} that BB_DISKMON_DIRS asks for`;
        const diagnostic = {
          code: 'disk-low',
          message: `${rule.action}: ${message}${CONSEQUENCES[rule.action]}`,
          remedy: 'Free some space there.',
        };
        this.#options.onBreach({
          action: rule.action,
          place: rule.place,
          resource,
          free,
          diagnostic,
        });
      }
    }
  }

  async #measure(place: string): Promise<FreeSpace | undefined> {
    if (this.#unmeasurable.has(place)) return undefined;
    let reason = 'the sandbox has no engine';
    try {
      const space = place.startsWith('/')
        ? await directorySpace(place)
        : await this.#options.engineSpace(/^volume:(.+)/.exec(place)?.[1]);
      if (space) return space;
    } catch (error) {
      reason = diagnosticOf(error).message;
    }
    this.#unmeasurable.add(place);
    if (!this.#stopped)
      this.#options.warn({ code: 'disk-monitor', message: `${place} is not monitored: ${reason}` });
    return undefined;
  }
}
