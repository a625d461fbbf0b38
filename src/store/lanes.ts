/**
 * Runs `job` for each of `count` items. A lane is one of the parallel loops, and runs one job at a
 * time. Resolves only when every job has ended.
 */
export async function inLanes<Lane>(
  lanes: readonly Lane[],
  count: number,
  job: (index: number, lane: Lane) => Promise<void>,
): Promise<void> {
  let next = 0;
  const failures: unknown[] = [];
  await Promise.all(
    lanes.slice(0, count).map(async (lane) => {
      while (next < count && !failures.length)
        await job(next++, lane).catch((error: unknown) => failures.push(error));
    }),
  );
  if (failures.length) throw failures[0];
}

/** Runs `job` for each item, `width` at a time. After a failure no more are started. */
export function eachOf<Item>(
  items: readonly Item[],
  width: number,
  job: (item: Item) => Promise<void>,
): Promise<void> {
  return inLanes(Array.from({ length: width }), items.length, (index) => job(items[index] as Item));
}
