import { DERIVED } from '../signature-inputs/derived.js';
import { attempt } from './attempt.js';
import type { Signer } from './signer.js';

/**
 * Has the signer read what the built-in layer's derived variables were computed from, so that it is
 * stored with the signature inputs. No hash changes. Gives the direct sources of each.
 */
export function signSources(signer: Signer): Map<string, string[]> {
  const { store, inputs } = signer.signed;
  const found = new Map<string, string[]>();
  if (!store.has('BAKEBOX_RUNTIME_NAMES')) return found;
  const features = [...store.flags('PACKAGECONFIG').keys()].map((flag) => `PACKAGECONFIG[${flag}]`);
  const names = [...store.table.names(), ...features];
  for (const [derived, { sources }] of DERIVED) {
    if (!inputs.has(derived)) continue;
    // Where it is empty, nothing has expanded its sources, and that may need the network.
    const isUsed = derived !== 'BAKEBOX_REVISIONS' || inputs.get(derived)?.text;
    const direct = isUsed ? names.filter((name) => sources.test(name)) : [];
    const read = direct.filter((name) => attempt(() => signer.closure(name)));
    found.set(derived, read.sort());
  }
  return found;
}
