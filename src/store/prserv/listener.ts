import { once } from 'node:events';
import net from 'node:net';
import { createInterface } from 'node:readline';
import { fail, messageOf } from '../../common/diagnostic.js';
import { Ledger } from './ledger.js';
import { answerRequest, PR_PROTOCOL, type PrRequest } from './requests.js';

/** A request is a few hundred bytes. */
const LONGEST_LINE = 1 << 16;
/** BitBake's clients read lines of limited length, and take a longer reply in parts. */
const CHUNK = 30_000;

export interface PrServerOptions {
  readonly host: string;
  readonly port: number;
  readonly file: string;
  /** A database of bitbake-prserv to go on from. */
  readonly predecessor?: string;
  readonly readOnly: boolean;
  readonly signal: AbortSignal;
  onListening(address: string): void;
}

function framed(reply: unknown): string {
  const text = JSON.stringify(reply).replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  if (text.length <= CHUNK) return `${text}\n`;
  // Clients trim each line, so no part may end in a space.
  const parts = text.replaceAll(' ', '\\u0020').match(new RegExp(`.{1,${CHUNK}}`, 'g')) ?? [];
  return `${['{"chunk-stream": null}', ...parts].join('\n')}\n\n`;
}

async function converse(socket: net.Socket, answer: (name: string, request: PrRequest) => Promise<unknown>): Promise<void> {
  let unended = 0;
  socket.on('data', (data: Buffer) => {
    unended = data.includes('\n') ? data.length - data.lastIndexOf('\n') : unended + data.length;
    if (unended > LONGEST_LINE) socket.destroy();
  });
  let stage: 'greeting' | 'headers' | 'requests' = 'greeting';
  let wantsHeaders = false;
  for await (const line of createInterface({ input: socket })) {
    if (stage === 'greeting') {
      if (line !== PR_PROTOCOL) return;
      stage = 'headers';
    } else if (stage === 'headers') {
      wantsHeaders ||= /^needs-headers: *true/i.test(line);
      if (line === '') stage = 'requests';
      if (line === '' && wantsHeaders) socket.write('\n');
    } else {
      const [name = '', request] = Object.entries(JSON.parse(line) as Record<string, PrRequest | null>)[0] ?? [];
      socket.write(framed(await answer(name, request ?? {}).catch((error: unknown) => ({
        'invoke-error': { message: messageOf(error) },
      }))));
    }
  }
}

/** Serves BitBake's PR protocol until the signal comes. */
export async function servePackageRevisions(options: PrServerOptions): Promise<void> {
  const { host, port, signal, readOnly } = options;
  const ledger = await Ledger.open(options.file, options.predecessor);
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ keepAlive: true, noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    // A client that does not keep to the protocol is hung up on.
    void converse(socket, (name, request) => answerRequest(ledger, name, request, readOnly)).catch(() => undefined)
      .then(() => socket.destroySoon());
  });
  try {
    await once(server.listen(port, host), 'listening').catch((error: unknown) =>
      fail('pr-listen', `cannot listen on ${host}:${port}: ${messageOf(error)}`, { remedy: 'Choose another --host or --port.' }));
    options.onListening(`${host}:${(server.address() as net.AddressInfo).port}`);
    if (!signal.aborted) await once(signal, 'abort');
  } finally {
    server.close();
    for (const socket of sockets) socket.destroy();
    await ledger.close();
  }
}
