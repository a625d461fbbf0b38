import { createHash } from 'node:crypto';

/** The same choices for the same seed. */
export function seeded(seed) {
  let count = 0;
  const fraction = () =>
    createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (limit) => Math.floor(fraction() * limit);
  const pick = (choices) => choices[below(choices.length)];
  const shuffled = (items) =>
    items
      .map((item) => ({ item, rank: fraction() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  return { fraction, below, pick, shuffled };
}

/** A number from the environment, for the long versions of these tests. */
export const setting = (name, usual) => Number(process.env[`BAKEBOX_TEST_${name}`] ?? usual);
