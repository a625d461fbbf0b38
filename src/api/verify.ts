import type { Verdict, VerifyOptions } from '../tools/verify/verify.js';
import type { Emit, Host } from './host.js';

/** Builds twice in separate build directories, and compares the files. */
export async function verifyReproducible(
  host: Host,
  { emit, ...options }: VerifyOptions & { readonly emit: Emit },
): Promise<Verdict> {
  const { verify } = await import('../tools/verify/verify.js');
  // Each build opens a workspace of its own, at the usual log level.
  return verify({ ...host.options, logLevel: undefined, emit }, options);
}
