import { setMaxListeners } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import { Agent, ProxyAgent, type Dispatcher } from 'undici';
import { Refusal, inPieces, type Meter, type BlobStore } from './backend.js';
import type { ServerAddress } from './settings.js';

const PIECE_BYTES = 1 << 16;
const TOKEN_REMEDY = 'Check BAKEBOX_TEAM_CACHE_TOKEN, and what the server lets that token do.';
const REMEDIES: Readonly<Record<number, string>> = {
  401: TOKEN_REMEDY,
  403: TOKEN_REMEDY,
  405: 'Have the server accept GET, HEAD and PUT under that address.',
  409: 'Have the server create directories on PUT (create_full_put_path in nginx).',
  413: 'Have the server accept bodies of 64 MiB (client_max_body_size in nginx).',
  507: 'Free some disk space on the server.',
};

/**
 * `signal` ends a connection that is still being made, which would otherwise keep the process
 * alive.
 */
function dispatcherFor({ proxy, authorities: ca }: ServerAddress, signal: AbortSignal): Dispatcher {
  setMaxListeners(0, signal);
  // The caller times every request.
  const connect = { ca, signal, timeout: 0 };
  if (!proxy) return new Agent({ connect });
  // Proxies commonly tunnel to port 443 alone, so plain HTTP is relayed.
  return new ProxyAgent({ uri: proxy, proxyTunnel: false, requestTls: connect, proxyTls: connect });
}

function unexpected(method: string, { statusCode, headers }: Dispatcher.ResponseData): Error {
  const message =
    `it answered ${method} with ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`.trim();
  const remedy = REMEDIES[statusCode];
  if (remedy) return new Refusal(message, remedy);
  // Following it could take the token to another host.
  if (headers['location'])
    return new Refusal(message, 'Set BAKEBOX_TEAM_CACHE to the address that it redirects to.');
  return new Error(message);
}

const isAbsent = (status: number): boolean => status === 404 || status === 410;

/** A team cache on any server that stores what is PUT and returns it to GET. */
export class HttpStore implements BlobStore {
  readonly width = 32;
  readonly #dispatcher: Dispatcher;
  readonly #base: URL;
  readonly #closing = new AbortController();

  constructor(
    private readonly address: ServerAddress,
    private readonly meter: Meter,
  ) {
    this.#dispatcher = dispatcherFor(address, this.#closing.signal);
    this.#base = new URL(address.url.replace(/\/*$/, '/'));
  }

  async get(name: string, limit: number): Promise<Buffer | undefined> {
    const response = await this.#request('GET', name);
    if (response.statusCode !== 200) {
      await response.body.dump();
      if (isAbsent(response.statusCode)) return undefined;
      throw unexpected('GET', response);
    }
    const pieces: Buffer[] = [];
    let length = 0;
    for await (const piece of response.body as AsyncIterable<Buffer>) {
      this.meter(piece.length);
      pieces.push(piece);
      length += piece.length;
      if (length > limit) break;
    }
    return Buffer.concat(pieces);
  }

  /** An unclear answer counts as absent, so the object is uploaded again. */
  async has(name: string, size: number): Promise<boolean> {
    const { statusCode, headers, body } = await this.#request('HEAD', name);
    await body.dump();
    return statusCode === 200 && Number(headers['content-length']) === size;
  }

  async put(name: string, data: Buffer): Promise<void> {
    const response = await this.#request('PUT', name, data);
    await response.body.dump();
    if (response.statusCode >= 300) throw unexpected('PUT', response);
  }

  async close(): Promise<void> {
    const destroyed = this.#dispatcher.destroy();
    this.#closing.abort();
    await destroyed;
  }

  #request(
    method: Dispatcher.HttpMethod,
    name: string,
    data?: Buffer,
  ): Promise<Dispatcher.ResponseData> {
    const { authorization } = this.address;
    const headers = {
      'user-agent': 'bakebox',
      ...(authorization && { authorization }),
      ...(data && {
        'content-type': 'application/octet-stream',
        'content-length': String(data.length),
      }),
      // A record can be replaced and an object repaired, so no proxy may answer from its own copy.
      'cache-control': 'no-cache',
    };
    const long = data && data.length > PIECE_BYTES;
    const body = long
      ? Readable.from(inPieces(data, PIECE_BYTES, this.meter), { objectMode: false })
      : data;
    const { origin, pathname } = this.#base;
    // undici otherwise gives up its connection after each HEAD.
    return this.#dispatcher.request({
      origin,
      path: pathname + name,
      method,
      headers,
      body,
      reset: false,
    });
  }
}
