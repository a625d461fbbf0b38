import { createHash } from 'node:crypto';
import http from 'node:http';
import { listen, writeArchive } from '../../layer/support.js';
import { Rig } from '../../support/rig.js';
import { WORDS } from './model.js';

/** Serves a different `v1.0.tar.gz` for each word. Gives the `url` and `sha256` of each. */
export async function serveDownloads(t) {
  const scratch = new Rig(t);
  const archives = new Map();
  const server = http.createServer((request, response) => response.end(archives.get(request.url)));
  const port = await listen(t, server);
  const downloads = {};
  for (const word of WORDS) {
    const address = `/${word}/v1.0.tar.gz`;
    const bytes = writeArchive(scratch, `${word}.tar.gz`, { 'archive/owner': `${word}\n` });
    archives.set(address, bytes);
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    downloads[word] = { url: `http://127.0.0.1:${port}${address}`, sha256 };
  }
  return downloads;
}
