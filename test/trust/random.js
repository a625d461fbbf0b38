import { createHash } from 'node:crypto';

/** The same choices for the same seed. */
export function seeded(seed) {
  let count = 0;
  const fraction = () =>
    createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (limit) => Math.floor(fraction() * limit);
  return { fraction, below, pick: (choices) => choices[below(choices.length)] };
}

/** A number from the environment, for the long versions of these tests. */
export const setting = (name, usual) => Number(process.env[`BAKEBOX_TEST_${name}`] ?? usual);
