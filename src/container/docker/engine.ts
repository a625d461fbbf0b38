import http from 'node:http';
import type Docker from 'dockerode';
import { BakeboxError, errorCode, fail, messageOf } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import { candidateEndpoints, type Endpoint } from './endpoint.js';
import { engineError } from './errors.js';
import { openTransport, type Transport } from './transport.js';

export const OLDEST_API_MINOR = 40;
const PING_TIMEOUT_MS = 15_000;

/** The parts of `docker info` that Bakebox reads. */
export interface EngineInfo {
  readonly Name: string;
  readonly Architecture: string;
  readonly DockerRootDir: string;
  readonly KernelVersion?: string;
  readonly DefaultRuntime?: string;
  readonly ServerVersion?: string;
  readonly SystemTime?: string;
  readonly Rootless?: boolean;
  readonly NCPU?: number;
  readonly SecurityOptions?: readonly string[] | null;
}

interface SendOptions {
  readonly signal?: AbortSignal;
  /** Called when the request has been handed to the operating system. */
  readonly onSent?: () => void;
}

interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: string;
}

/**
 * One request without a body. It needs no dockerode, which takes longer to load than a no-op build.
 */
async function send(
  transport: Transport,
  method: string,
  path: string,
  { signal, onSent }: SendOptions,
): Promise<Reply> {
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    http
      .request({ ...transport, method, path, signal }, resolve)
      .on('error', reject)
      .end(onSent);
  });
  let body = '';
  for await (const chunk of response.setEncoding('utf8')) body += chunk as string;
  return { status: response.statusCode ?? 0, headers: response.headers, body };
}

/** An engine that has answered, spoken to in its own version of the API. */
export class Engine {
  #client: Promise<Docker> | undefined;
  #info: Promise<EngineInfo> | undefined;

  constructor(
    readonly endpoint: Endpoint,
    readonly apiVersion: string,
    readonly isPodman: boolean,
    private readonly transport: Transport,
  ) {}

  client(): Promise<Docker> {
    return (this.#client ??= import('./client.js').then(({ newClient }) =>
      newClient(this.transport, this.apiVersion),
    ));
  }

  info(): Promise<EngineInfo> {
    return (this.#info ??= this.#requestInfo());
  }

  /** Resolves once the request for `info` has left. If it fails, `info` reports that. */
  prefetchInfo(): Promise<void> {
    if (this.#info) return Promise.resolve();
    return new Promise((resolve) => {
      this.#info = this.#requestInfo(resolve);
      void this.#info.catch(() => undefined).then(() => resolve());
    });
  }

  #requestInfo(onSent?: () => void): Promise<EngineInfo> {
    return this.request(
      'GET',
      '/info',
      "read the engine's settings",
      onSent,
    ) as Promise<EngineInfo>;
  }

  /**
   * The reply's JSON, or undefined for something that does not exist. `action` completes "cannot
   * …".
   */
  async request(
    method: 'GET' | 'DELETE',
    path: string,
    action: string,
    onSent?: () => void,
  ): Promise<unknown> {
    try {
      const { status, headers, body } = await send(
        this.transport,
        method,
        `/v${this.apiVersion}${path}`,
        { onSent },
      );
      const data: unknown =
        body && headers['content-type']?.includes('json') ? JSON.parse(body) : undefined;
      if (status < 300) return data;
      if (status === 404) return undefined;
      throw new Error(
        (data as { message?: string } | undefined)?.message ?? (body || `HTTP status ${status}`),
      );
    } catch (error) {
      throw engineError(action, error);
    }
  }
}

export async function pingEngine(endpoint: Endpoint): Promise<Engine> {
  const transport = await openTransport(endpoint);
  const { status, headers } = await send(transport, 'GET', '/_ping', {
    signal: AbortSignal.timeout(PING_TIMEOUT_MS),
  });
  const version = /^1\.(\d+)$/u.exec(String(headers['api-version']));
  if (status !== 200 || !version)
    throw new Error(`an unexpected reply, with HTTP status ${status}`);
  if (Number(version[1]) < OLDEST_API_MINOR) {
    fail(
      'engine-too-old',
      `the engine at ${endpoint.url} speaks API ${version[0]}, and Bakebox needs 1.${OLDEST_API_MINOR}`,
      {
        remedy: 'Upgrade to Docker 19.03 or later, or use --executor sandbox.',
      },
    );
  }
  return new Engine(endpoint, version[0], 'libpod-api-version' in headers, transport);
}

const CONNECTION_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'no such socket',
  ECONNREFUSED: 'connection refused',
  EACCES: 'permission denied',
  ABORT_ERR: 'timed out',
};

function remedyFor({ url, sshEnv, certificates }: Endpoint, error: unknown): string | undefined {
  if (sshEnv)
    return 'Check that `ssh` logs in there with no question asked, and that `docker version` then works.';
  if (errorCode(error) === 'EACCES')
    return "Join the group that owns the engine's socket, usually `docker`, and log in again; or use rootless Docker.";
  if (url.startsWith('unix://') || errorCode(error) === 'ECONNREFUSED') return undefined;
  return certificates
    ? `Check that the engine uses TLS, and that ca.pem, cert.pem and key.pem in ${certificates} are for it.`
    : 'Check the address. If the engine uses TLS, set DOCKER_TLS_VERIFY=1 and DOCKER_CERT_PATH.';
}

/** The first engine that answers. Fails with the code `no-engine` if none does. */
export async function connectEngine(env: Environment): Promise<Engine> {
  const silent: string[] = [];
  let remedy =
    'Start Docker or Podman, or point DOCKER_HOST at an engine. On Linux, --executor sandbox needs none.';
  for (const endpoint of candidateEndpoints(env)) {
    try {
      return await pingEngine(endpoint);
    } catch (error) {
      if (error instanceof BakeboxError) throw error;
      remedy = remedyFor(endpoint, error) ?? remedy;
      silent.push(
        `${endpoint.url}: ${CONNECTION_FAILURES[errorCode(error) ?? ''] ?? messageOf(error).trim()}`,
      );
    }
  }
  return fail(
    'no-engine',
    `no Docker engine answers${silent.length > 0 ? ` (${silent.join('; ')})` : ''}`,
    { remedy },
  );
}
