import { digestOf } from '../metadata/signature-inputs/blobs.js';
import type { SignatureInput, SignatureInputs } from '../metadata/signature-inputs/format.js';
import type { SecretKey } from '../metadata/signature-inputs/secret-key.js';
import { HIDDEN, withoutValue } from '../metadata/signature-inputs/secrets.js';
import type { Cause } from '../run/cause.js';

/**
 * Prepares `inputs` for a comparison with `others`, which may hide more: sigdata files and older
 * journals do not say which values came from the host. What either side hides, both must.
 */
export function hiddenAlike(
  inputs: SignatureInputs,
  others: SignatureInputs,
  key: SecretKey | undefined,
): SignatureInputs {
  const changed: [string, SignatureInput][] = [];
  for (const [name, input] of inputs) {
    const mustHide = !input.fromHost && others.get(name)?.fromHost;
    if (!mustHide && !input.veiled) continue;
    const digest = input.veiled ?? digestOf([input.value ?? '', ...(input.notes ?? [])].join('\n'));
    const veiled = key?.seal(digest) ?? digest;
    if (veiled !== input.veiled || mustHide)
      changed.push([name, { ...(mustHide ? withoutValue(input) : input), veiled }]);
  }
  return changed.length > 0 ? new Map([...inputs, ...changed]) : inputs;
}

/** The cause with only the name and place of what changed. */
export function withoutValues(cause: Cause): Cause {
  if (cause.kind === 'function') return { ...cause, diff: '' };
  if (cause.kind !== 'variable') return cause;
  const [before, after] = [cause.before && HIDDEN, cause.after && HIDDEN];
  return { ...cause, before, after, secret: true, fromHost: true };
}
