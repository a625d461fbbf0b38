import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { WebSocket } from 'ws';
import { trustedAuthorities } from '../../common/authorities.js';
import type { Environment } from '../../common/paths.js';
import { proxyFor, unbracketed } from '../../store/team/proxy.js';

/** Asks an HTTP proxy for a connection to `target`, which is HOST:PORT. */
function tunnel(
  proxy: URL,
  target: string,
  options: { ca: string[] | undefined; signal: AbortSignal },
): Promise<net.Socket> {
  const login = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`));
  const headers = {
    host: target,
    ...(proxy.username && { 'proxy-authorization': `Basic ${login.toString('base64')}` }),
  };
  const host = unbracketed(proxy.hostname);
  const request = (proxy.protocol === 'https:' ? https : http).request({
    ...options,
    host,
    port: proxy.port,
    servername: serverName(host),
    agent: false,
    method: 'CONNECT',
    path: target,
    headers,
  });
  return new Promise((resolve, reject) => {
    request.on('error', (error) => reject(new Error(`the proxy ${proxy.host}: ${error.message}`)));
    request.on('connect', ({ statusCode, statusMessage }, socket) => {
      if (statusCode === 200) return resolve(socket);
      socket.destroy();
      reject(new Error(`the proxy ${proxy.host} answered ${statusCode} ${statusMessage}`));
    });
    request.end();
  });
}

/** TLS may name a host to the server, but not an IP address. */
const serverName = (host: string): string => (net.isIP(host) ? '' : host);

/** Starts to open a WebSocket, with the proxy and the certificate authorities that `env` names. */
export async function openWebSocket(
  address: string,
  env: Environment,
  signal: AbortSignal,
): Promise<WebSocket> {
  const url = new URL(address.replace(/^ws/, 'http'));
  const secure = url.protocol === 'https:';
  const ca = trustedAuthorities(env);
  const proxy = proxyFor(url, env);
  if (!proxy) return new WebSocket(address, { ca });
  const target = `${url.hostname}:${url.port || (secure ? 443 : 80)}`;
  const socket = await tunnel(new URL(proxy), target, { ca, signal });
  const host = unbracketed(url.hostname);
  const createConnection = (): net.Socket =>
    secure ? tls.connect({ socket, host, servername: serverName(host), ca }) : socket;
  return new WebSocket(address, { createConnection });
}
