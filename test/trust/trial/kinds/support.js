// What the definitions of kinds share.
import { WORDS } from '../model.js';

/** Kinds with the same properties, from an object that maps each name to its `act`. */
export const kinds = (properties, acts) =>
  Object.entries(acts).map(([name, act]) => ({ ...properties, name, act }));

/** There are few words, so edits often lead back to a result that is in the cache. */
export const otherWord = (random, word, choices = WORDS) =>
  random.pick(choices.filter((each) => each !== word));

export const hasSource = (source) => (recipe) => recipe.source === source;
