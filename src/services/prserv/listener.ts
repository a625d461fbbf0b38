import { once, setMaxListeners } from 'node:events';
import net from 'node:net';
import { createInterface } from 'node:readline';
import { fail, messageOf } from '../../common/diagnostic.js';
import { linesOf, readMessage } from '../rpc/framing.js';
import { RevisionDatabase } from './revision-database.js';
import { isPrAddress, PR_PROTOCOL, RemotePrService } from './remote.js';
import { answerRequest, type PrRequest, type Service } from './requests.js';

/** A request is a few hundred bytes. */
const LONGEST_REQUEST = 1 << 17;

export interface PrServerOptions {
  readonly host: string;
  readonly port: number;
  readonly file: string;
  /** A bitbake-prserv database whose revisions to import. */
  readonly predecessor?: string;
  /** HOST:PORT of the upstream service, whose revisions this one continues from. */
  readonly upstream?: string;
  readonly readOnly: boolean;
  readonly signal: AbortSignal;
  onListening(address: string): void;
}

/** Answers one client. Throws when it hangs up, or does not keep to the protocol. */
async function converse(socket: net.Socket, service: Service): Promise<void> {
  let unended = 0;
  socket.on('data', (data: Buffer) => {
    unended = data.includes('\n') ? data.length - data.lastIndexOf('\n') : unended + data.length;
    if (unended > LONGEST_REQUEST) socket.destroy();
  });
  const lines = createInterface({ input: socket })[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => {
    const line = await lines.next();
    if (line.done) throw new Error('the client hung up');
    return line.value;
  };

  if ((await nextLine()) !== PR_PROTOCOL) return;
  let wantsHeaders = false;
  for (let header = await nextLine(); header; header = await nextLine())
    wantsHeaders ||= /^needs-headers: *true/i.test(header);
  if (wantsHeaders) socket.write('\n');
  for (;;) {
    const message = (await readMessage(nextLine, LONGEST_REQUEST)) as Record<
      string,
      PrRequest | null
    >;
    const [name = '', request] = Object.entries(message)[0] ?? [];
    const reply = await answerRequest(service, name, request ?? {}).catch((error: unknown) => ({
      'invoke-error': { message: messageOf(error) },
    }));
    socket.write(`${linesOf(reply).join('\n')}\n`);
  }
}

function upstreamOf({ upstream, signal }: PrServerOptions): RemotePrService | undefined {
  if (upstream === undefined) return undefined;
  if (!isPrAddress(upstream))
    fail('bad-value', `--upstream is "${upstream}"`, { remedy: 'Write HOST:PORT.' });
  setMaxListeners(0, signal);
  return new RemotePrService(upstream, {
    signal,
    blame: { remedy: 'Start it, or correct --upstream.' },
  });
}

/** Serves BitBake's PR protocol until the signal comes. */
export async function servePackageRevisions(options: PrServerOptions): Promise<void> {
  const { host, port, signal, readOnly } = options;
  const upstream = upstreamOf(options);
  const revisionDatabase = await RevisionDatabase.open(options.file, options.predecessor);
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ keepAlive: true, noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    void converse(socket, { revisionDatabase, upstream, readOnly })
      .catch(() => undefined)
      .then(() => socket.destroySoon());
  });
  try {
    await once(server.listen(port, host), 'listening').catch((error: unknown) =>
      fail('pr-listen', `cannot listen on ${host}:${port}: ${messageOf(error)}`, {
        remedy: 'Choose another --host or --port.',
      }),
    );
    options.onListening(`${host}:${(server.address() as net.AddressInfo).port}`);
    if (!signal.aborted) await once(signal, 'abort');
  } finally {
    server.close();
    for (const socket of sockets) socket.destroy();
    await revisionDatabase.close();
  }
}
