import type { PrServerOptions } from '../services/prserv/listener.js';

/** Runs a PR service until the signal is aborted. */
export async function runPrService(options: PrServerOptions): Promise<void> {
  const { servePackageRevisions } = await import('../services/prserv/listener.js');
  await servePackageRevisions(options);
}
