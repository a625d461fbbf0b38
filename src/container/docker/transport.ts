import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import type { Duplex } from 'node:stream';
import type { Endpoint } from './endpoint.js';

/** Options for `http.request` and dockerode alike. */
export type Transport =
  | { readonly socketPath: string; readonly agent: false }
  | { readonly host: string; readonly port: number; readonly agent: http.Agent };

/** A build can leave a container's stream silent for hours, and a firewall would forget it. */
const KEEP_ALIVE_MS = 30_000;
/**
 * sshd starts to refuse at ten logins at a time. A container's stream does not count once it is
 * attached.
 */
const SSH_LOGINS = 6;

/** Connections are kept for further requests, since making one can take many round trips. */
const agentOf = (createConnection: () => Duplex, maxSockets?: number): http.Agent =>
  Object.assign(new http.Agent({ keepAlive: true, keepAliveMsecs: KEEP_ALIVE_MS, maxSockets }), {
    createConnection,
  });

function readCertificates(directory: string | undefined): Record<string, Buffer> {
  if (!directory) return {};
  const files = ['ca', 'cert', 'key'].map(
    (name) => [name, path.join(directory, `${name}.pem`)] as const,
  );
  return Object.fromEntries(
    files
      .filter(([, file]) => fs.existsSync(file))
      .map(([name, file]) => [name, fs.readFileSync(file)]),
  );
}

export async function openTransport({
  url,
  certificates,
  unverified,
  sshEnv,
}: Endpoint): Promise<Transport> {
  if (url.startsWith('unix://')) return { socketPath: url.slice('unix://'.length), agent: false };
  const address = new URL(url);
  if (sshEnv) {
    const { SshConnection } = await import('./ssh.js');
    return {
      host: 'docker',
      port: 80,
      agent: agentOf(() => new SshConnection(address, sshEnv), SSH_LOGINS),
    };
  }
  const secure = certificates !== undefined || address.protocol === 'https:';
  const [host, port] = [
    address.hostname.replace(/^\[|\]$/gu, ''),
    Number(address.port) || (secure ? 2376 : 2375),
  ];
  const tls = secure ? await import('node:tls') : undefined;
  const identity = {
    ...readCertificates(certificates),
    servername: net.isIP(host) ? undefined : host,
  };
  const connect = (): net.Socket =>
    tls?.connect({ host, port, ...identity, rejectUnauthorized: !unverified }) ??
    net.connect(port, host);
  return {
    host,
    port,
    agent: agentOf(() => connect().setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS)),
  };
}
