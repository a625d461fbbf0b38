// The program of a Swarm job. Its argument is the digest of its order, and its standard output
// carries its reports.
import fs from 'node:fs';
import { diagnosticOf, fail } from '../../common/diagnostic.js';
import type { Hash } from '../../common/hash.js';
import { engineFingerprint } from '../../inputs/engine-fingerprint.js';
import { AGENT, encodeReport, type Briefing, type Report } from '../protocol.js';
import { mimicClient } from './mimic-client.js';
import { runOrder } from './work.js';

const stopping = new AbortController();
process.on('SIGTERM', () => stopping.abort());

/**
 * Stopping a job makes its tasks fail. Those are not real failures, so nothing more is reported.
 */
function report(message: Report): void {
  if (!stopping.signal.aborted) process.stdout.write(encodeReport(message));
}

try {
  const briefing = JSON.parse(fs.readFileSync(`/run/secrets/${AGENT.secret}`, 'utf8')) as Briefing;
  if (briefing.fingerprint !== engineFingerprint()) {
    fail('swarm-mismatch', "its Bakebox is not the same as the client's", {
      remedy:
        'Make the image in BAKEBOX_SWARM_AGENT again, from the package that the client was installed from.',
    });
  }
  await runOrder(process.argv[2] as Hash, {
    briefing,
    env: mimicClient(briefing),
    report,
    signal: stopping.signal,
  });
  report({ type: 'done' });
} catch (error) {
  const diagnostic = diagnosticOf(error);
  report({ type: 'fault', diagnostic, lasting: diagnostic.code === 'swarm-mismatch' });
}
