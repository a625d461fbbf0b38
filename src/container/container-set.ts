import { BakeboxError } from '../common/diagnostic.js';
import type { Container } from './executor.js';

export function cancelled(): BakeboxError {
  return new BakeboxError({ code: 'cancelled', message: 'the executor was closed' });
}

/** The containers that an executor has started or is starting, so that closing it leaves none. */
export class ContainerSet {
  readonly #members = new Set<Promise<Container>>();
  #closed = false;

  async add(start: () => Promise<Container>): Promise<Container> {
    if (this.#closed) throw cancelled();
    const starting = start();
    this.#members.add(starting);
    const forget = (): void => void this.#members.delete(starting);
    starting.catch(forget);
    const container = await starting;
    if (this.#closed) throw cancelled();
    const { stdin, stdout, stderr, exited, copies } = container;
    return {
      stdin,
      stdout,
      stderr,
      exited,
      copies,
      remove: () => container.remove().finally(forget),
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled([...this.#members].map(async (starting) => (await starting).remove()));
  }
}
