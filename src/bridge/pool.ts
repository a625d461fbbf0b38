import type { ContainerSpec, Executor } from '../container/executor.js';
import { Resident, type RuntimeDirectories } from './resident.js';

export interface ResidentSpec extends Omit<ContainerSpec, 'command'> {
  readonly bytecodeWritable: boolean;
}

/** With whom a session shares its container. */
export interface Sharing {
  /** Whether the container runs one session at a time. */
  readonly alone: boolean;
  /** Sessions of one group that run at the same time get the same container, unless `alone`. */
  readonly group?: string;
}

export interface Lease {
  readonly resident: Resident;
  readonly group: string | undefined;
  /** Whether another session of the group had the container already. */
  readonly joinsGroup: boolean;
  release(): void;
}

interface Slot {
  readonly key: string;
  readonly starting: Promise<Resident | undefined>;
  resident?: Resident;
  /** How long it took to start. */
  startMs?: number;
  readonly users: Set<Sharing>;
  retired: boolean;
}

const isClean = (slot: Slot): boolean => slot.resident?.isClean ?? true;
const hasGroup = (slot: Slot, group: string | undefined): boolean =>
  group !== undefined && [...slot.users].some((user) => user.group === group);

/**
 * Starting a container costs far more than a small task, so tasks with equal needs share one. They
 * get another while it holds an earlier session's temporary files, which can be deleted only once
 * all its sessions have ended.
 */
export class ResidentPool {
  /** The least recently used comes first. */
  readonly #slots = new Set<Slot>();
  /** Called when a lease is released. */
  readonly #waiting = new Set<() => void>();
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
  async lease(key: string, spec: () => ResidentSpec, sharing: Sharing): Promise<Lease | undefined> {
    const user = { ...sharing };
    const busy = user.alone && !this.#find(key, user) && this.#slotsOf(key).at(-1);
    if (busy) {
      // Most tasks end sooner than another container would start.
      await busy.starting.catch(() => undefined);
      const deadline = performance.now() + (busy.startMs ?? 0);
      while (!this.#find(key, user) && performance.now() < deadline)
        await this.#nextRelease(deadline - performance.now());
    }
    const slot = this.#find(key, user) ?? this.#start(key, spec);
    if (!slot) return undefined;
    const { group } = user;
    const joinsGroup = hasGroup(slot, group);
    slot.users.add(user);
    slot.retired = false;
    this.#slots.delete(slot);
    this.#slots.add(slot);
    const release = (): void => {
      slot.users.delete(user);
      this.#trim();
      for (const wake of this.#waiting) wake();
    };
    const resident = await slot.starting.catch((error: unknown) => {
      this.#forget(slot);
      throw error;
    });
    if (resident?.alive) return { group, resident, joinsGroup, release };
    this.#forget(slot);
    return resident && this.lease(key, spec, sharing);
  }

  /** Starts a container that will be wanted soon. A failure shows when it is leased. */
  warm(key: string, spec: () => ResidentSpec): void {
    if (this.#slotsOf(key).length === 0) this.#start(key, spec);
  }

  /**
   * Lets the sessions that outlast tasks see what has changed on this machine. Only copied mounts
   * need it.
   */
  async refresh(): Promise<void> {
    await Promise.all([...this.#slots].map((slot) => slot.resident?.refresh()));
  }

  /** The reverse: lets this machine see what those sessions have written. */
  async collect(): Promise<void> {
    await Promise.all([...this.#slots].map((slot) => slot.resident?.collect()));
  }

  /** Removes the containers with this key once their users have finished. */
  retire(key: string): void {
    for (const slot of this.#slotsOf(key)) slot.retired = true;
    this.#trim();
  }

  /** Removes the containers with these keys now, or all. */
  discard(keys?: ReadonlySet<string>): void {
    for (const slot of this.#slots) if (!keys || keys.has(slot.key)) this.#forget(slot);
  }

  #slotsOf(key: string): Slot[] {
    return [...this.#slots].filter((slot) => slot.key === key);
  }

  #find(key: string, { alone, group }: Sharing): Slot | undefined {
    const slots = this.#slotsOf(key).filter((slot) => !alone || slot.users.size === 0);
    return slots.find((slot) => hasGroup(slot, group)) ?? slots.findLast(isClean);
  }

  #nextRelease(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeoutMs);
      this.#waiting.add(wake);
    });
  }

  #start(key: string, describe: () => ResidentSpec): Slot | undefined {
    const spec = describe();
    if (this.#withoutPython.has(spec.image.identity)) return undefined;
    const startedAt = performance.now();
    const starting = Resident.start(this.#executor, spec, {
      ...this.#directories,
      bytecodeWritable: spec.bytecodeWritable,
    });
    const slot: Slot = { key, starting, users: new Set(), retired: false };
    void starting.then(
      (resident) => {
        slot.resident = resident;
        slot.startMs = performance.now() - startedAt;
        if (!resident) this.#withoutPython.add(spec.image.identity);
      },
      () => undefined,
    );
    this.#slots.add(slot);
    return slot;
  }

  #trim(): void {
    const idle = [...this.#slots].filter((slot) => slot.users.size === 0);
    // A container that is not clean after its last session could not be cleaned.
    const isFinished = (slot: Slot): boolean => slot.retired || !isClean(slot);
    let surplus = idle.filter((slot) => !isFinished(slot)).length - this.idleLimit;
    for (const slot of idle) if (isFinished(slot) || surplus-- > 0) this.#forget(slot);
  }

  #forget(slot: Slot): void {
    if (!this.#slots.delete(slot)) return;
    // What cannot be removed now is removed when the executor closes.
    void slot.starting.then((resident) => resident?.remove()).catch(() => undefined);
  }
}
