import type { Attestation, AttestOptions } from '../tools/attest/attest.js';
import type { Host } from './host.js';

export type { Attestation, AttestOptions };

/** Builds the targets, and makes an SBOM or provenance for each. Undefined if the build failed. */
export async function attestTargets(
  host: Host,
  options: AttestOptions,
): Promise<Attestation[] | undefined> {
  const { attest } = await import('../tools/attest/attest.js');
  return host.open({ exclusive: true }, (workspace) => attest(workspace, options));
}
