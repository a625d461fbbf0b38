import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 1000;
/** The owner may have been killed before its request left, and then nothing ever appears. */
const GIVE_UP_AFTER_MS = 30_000;

/**
 * Removes what a killed Bakebox left on an engine. `sweep` removes what is there now, and gives the
 * names that it found. `pending` names what the engine had been asked to create and had not yet
 * confirmed, so the sweep is repeated until each of those has appeared and nothing is left.
 */
export async function reap(
  pending: readonly string[],
  sweep: () => Promise<readonly string[]>,
): Promise<void> {
  const awaited = new Set(pending);
  const deadline = Date.now() + GIVE_UP_AFTER_MS;
  for (let pauseMs = FIRST_PAUSE_MS; Date.now() < deadline; pauseMs *= 2) {
    const found = await sweep().catch(() => undefined);
    if (found?.length === 0 && awaited.size === 0) return;
    for (const name of found ?? []) awaited.delete(name);
    await sleep(Math.min(pauseMs, LONGEST_PAUSE_MS));
  }
}
