import type { ContainerSpec, Executor } from '../container/executor.js';
import { Resident, type RuntimeDirectories } from './resident.js';

export interface ResidentSpec extends Omit<ContainerSpec, 'command'> {
  readonly bytecodeWritable: boolean;
}

export interface Lease {
  readonly resident: Resident;
  release(): void;
}

interface Slot {
  readonly starting: Promise<Resident | undefined>;
  resident?: Resident;
  users: number;
  retired: boolean;
}

/** Starting a container costs far more than a small task, so tasks with equal needs share one. */
export class ResidentPool {
  /** The least recently used comes first. */
  readonly #slots = new Map<string, Slot>();
  readonly #withoutPython = new Set<string>();
  readonly #executor: Executor;
  readonly #directories: Omit<RuntimeDirectories, 'bytecodeWritable'>;
  /** How many containers may wait unused. */
  idleLimit = 8;

  constructor(executor: Executor, directories: Omit<RuntimeDirectories, 'bytecodeWritable'>) {
    this.#executor = executor;
    this.#directories = directories;
  }

  /** `key` names the spec. Undefined if the image has no Python. */
  async lease(key: string, spec: () => ResidentSpec): Promise<Lease | undefined> {
    const slot = this.#slot(key, spec);
    if (!slot) return undefined;
    slot.users += 1;
    const release = (): void => {
      slot.users -= 1;
      this.#trim();
    };
    const resident = await slot.starting.catch((error: unknown) => {
      this.#forget(key, slot);
      throw error;
    });
    slot.resident = resident;
    if (resident?.alive) return { resident, release };
    this.#forget(key, slot);
    return resident && this.lease(key, spec);
  }

  /** Starts a container that will be wanted soon. A failure shows when it is leased. */
  warm(key: string, spec: () => ResidentSpec): void {
    if (!this.#slots.has(key)) this.#slot(key, spec)?.starting.catch(() => undefined);
  }

  /**
   * Lets the sessions that outlast tasks see what has changed on this machine. Only copied mounts
   * need it.
   */
  async refresh(): Promise<void> {
    await Promise.all([...this.#slots.values()].map((slot) => slot.resident?.refresh()));
  }

  /** The reverse: lets this machine see what those sessions have written. */
  async collect(): Promise<void> {
    await Promise.all([...this.#slots.values()].map((slot) => slot.resident?.collect()));
  }

  has(key: string): boolean {
    return this.#slots.has(key);
  }

  /** Removes the container once its users have finished. */
  retire(key: string): void {
    const slot = this.#slots.get(key);
    if (slot) slot.retired = true;
    this.#trim();
  }

  /** Removes these containers now, or all. */
  discard(keys: Iterable<string> = [...this.#slots.keys()]): void {
    for (const key of keys) {
      const slot = this.#slots.get(key);
      if (slot) this.#forget(key, slot);
    }
  }

  #slot(key: string, describe: () => ResidentSpec): Slot | undefined {
    let slot = this.#slots.get(key);
    if (!slot) {
      const spec = describe();
      if (this.#withoutPython.has(spec.image.identity)) return undefined;
      const starting = Resident.start(this.#executor, spec, {
        ...this.#directories,
        bytecodeWritable: spec.bytecodeWritable,
      });
      void starting.then(
        (resident) => resident ?? this.#withoutPython.add(spec.image.identity),
        () => undefined,
      );
      slot = { starting, users: 0, retired: false };
    }
    slot.retired = false;
    this.#slots.delete(key);
    this.#slots.set(key, slot);
    return slot;
  }

  #trim(): void {
    const idle = [...this.#slots].filter(([, slot]) => slot.users === 0);
    let surplus = idle.filter(([, slot]) => !slot.retired).length - this.idleLimit;
    for (const [key, slot] of idle) if (slot.retired || surplus-- > 0) this.#forget(key, slot);
  }

  #forget(key: string, slot: Slot): void {
    if (this.#slots.get(key) !== slot) return;
    this.#slots.delete(key);
    // What cannot be removed now is removed when the executor closes.
    void slot.starting.then((resident) => resident?.remove()).catch(() => undefined);
  }
}
