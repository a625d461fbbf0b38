import { BakeboxError } from '../../common/diagnostic.js';

/** Returns undefined if `read` throws. It is for values that expand only in some recipes. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof BakeboxError && error.diagnostic.code === 'python-ended') throw error;
    return undefined;
  }
}
