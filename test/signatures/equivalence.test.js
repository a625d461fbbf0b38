import { once } from 'node:events';
import net from 'node:net';
import { createInterface } from 'node:readline';
import test from 'ava';
import { WebSocketServer } from 'ws';
import { LocalEquivalences } from '../../dist/store/equivalence/local.js';
import { RemoteEquivalences } from '../../dist/store/equivalence/remote.js';
import { Rig } from '../support/rig.js';

const [A, B, C, OUTPUT] = [...'abcd'].map((digit) => digit.repeat(64));

function open(t, file, upstream) {
  const equivalences = new LocalEquivalences(file, upstream);
  t.teardown(() => equivalences.close());
  return equivalences;
}

test('the first run with an output names it, for good and for its method alone', async (t) => {
  const file = new Rig(t).path('hashserv.db');
  const local = open(t, file);
  t.is(await local.report('m', A, OUTPUT, A), A);
  t.is(await local.report('m', B, OUTPUT, B), A);
  t.is(await local.report('other', B, OUTPUT, B), B);
  t.is(await local.equate('m', B, C), A);
  t.deepEqual(await open(t, file).lookUp('m', [C, B, A]), [null, A, A]);
});

/** Answers as bitbake-hashserv does: nothing to the greeting, then one reply for each request. */
function replyTo(line) {
  if (!line.startsWith('{')) return undefined;
  const [[name, request]] = Object.entries(JSON.parse(line));
  if (name === 'get') return { [A]: { unihash: C }, [OUTPUT]: { unihash: '../../not-a-hash' } }[request.taskhash] ?? null;
  return name === 'get-outhash' ? { unihash: C } : { 'invoke-error': { message: 'read only' } };
}

const SERVERS = {
  tcp: async () => {
    const server = net.createServer((socket) =>
      createInterface({ input: socket.on('error', () => {}) })
        .on('error', () => {})
        .on('line', (line) => {
          const text = JSON.stringify(replyTo(line));
          if (text) socket.write(`{"chunk-stream": null}\n${text.slice(0, 2)}\n${text.slice(2)}\n\n`);
        }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return [server, `127.0.0.1:${server.address().port}`];
  },
  websocket: async () => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) =>
      socket.on('message', (line) => {
        const text = JSON.stringify(replyTo(String(line)));
        if (text) socket.send(text);
      }),
    );
    await once(server, 'listening');
    return [server, `ws://127.0.0.1:${server.address().port}/ws`];
  },
};

for (const [kind, start] of Object.entries(SERVERS)) {
  test(`an upstream server fills in what is not known locally, over ${kind}`, async (t) => {
    const [server, address] = await start();
    t.teardown(() => server.close());
    const warnings = [];
    const remote = new RemoteEquivalences(address, null, ({ message }) => warnings.push(message));
    const local = open(t, new Rig(t).path('hashserv.db'), remote);
    t.deepEqual(await local.lookUp('m', [B, A, OUTPUT]), [null, C, null]);
    t.is(await local.report('m', B, OUTPUT, B), C);
    t.deepEqual(warnings, []);
    t.is(await remote.report('m', B, OUTPUT, B), B);
    t.regex(warnings.join(), /read only/);
  });
}
