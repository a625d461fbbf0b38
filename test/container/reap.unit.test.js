import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { reap } from '../../dist/container/docker/reap.js';

test('sweeping stops when nothing is left and nothing is being created', async (t) => {
  const results = [['a'], [], ['never asked for']];
  await reap([], async () => results.shift());
  t.is(results.length, 1);
});

test('the reaper waits for a container that was being created when its owner died', async (t) => {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-'));
  const socket = path.join(directory, 'engine.sock');
  let listings = 0;
  const engine = http.createServer(({ method, url }, response) => {
    response.writeHead(200, { 'api-version': '1.41', 'content-type': 'application/json' });
    if (method === 'DELETE') engine.emit('removed', url);
    if (!url.includes('/containers/json')) return response.end('{}');
    // The container appears only in the third listing.
    response.end(JSON.stringify(++listings === 3 ? [{ Id: '42', Names: ['/late'] }] : []));
    if (listings === 4) engine.emit('finished');
  });
  t.teardown(() => {
    engine.close();
    fs.rmSync(directory, { recursive: true });
  });
  await once(engine.listen(socket), 'listening');

  const module = new URL('../../dist/container/docker/owner.js', import.meta.url);
  const script = `const { watchOwner, whileCreating } = await import('${module}');
    watchOwner({ endpoint: { url: 'unix://${socket}' } }, 'me');
    await whileCreating('me', 'done', async () => {});
    await whileCreating('me', 'late', () => process.kill(process.pid, 'SIGKILL'));`;
  spawn(process.execPath, ['--input-type=module', '-e', script]);
  const [[url]] = await Promise.all([once(engine, 'removed'), once(engine, 'finished')]);
  t.regex(url, /\/containers\/42\?force=1/);
});
