// A small hash equivalence server on loopback, which stops when its test ends.
import { execFileSync } from 'node:child_process';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { createInterface } from 'node:readline';
import { WebSocketServer } from 'ws';
import { listen } from '../store/servers.js';

/** Gives the function that takes one connection's lines. */
function conversation(server, { say, hangUp }) {
  let [mode, user, parts] = ['greeting', undefined, undefined];
  const reply = (message) => say(JSON.stringify(message));
  const refuse = (message) => {
    reply({ 'invoke-error': { message } });
    hangUp();
  };
  const keep = (key, unihash) =>
    server.unihashes.get(key) ?? server.unihashes.set(key, unihash).get(key);

  function answer(name, request) {
    server.requests.push({ name, ...request });
    if (name === 'auth') {
      user = request.token === server.password ? request.username : undefined;
      return user
        ? reply({ result: true })
        : refuse(`Unable to authenticate as ${request.username}`);
    }
    if (name === 'ping') return reply({ alive: true });
    if (server.password && !user) return refuse('not allowed');
    if (name === 'get-stream') {
      mode = 'stream';
      return reply('ok');
    }
    const key = `${request.method} ${request.taskhash}`;
    const earlier = server.outputs.get(request.outhash);
    if (name === 'get-outhash') return reply(earlier ? { unihash: earlier } : null);
    if (name === 'report-equiv' && !server.readOnly)
      return reply({ unihash: keep(key, request.unihash) });
    if (name !== 'report') return hangUp();
    const unihash = earlier ?? request.unihash;
    if (server.readOnly) return reply({ unihash });
    server.outputs.set(request.outhash, unihash);
    return reply({ unihash: keep(key, unihash) });
  }

  function take(line) {
    if (mode === 'greeting') {
      if (line === '') mode = 'requests';
    } else if (mode === 'stream') {
      if (line === 'END') mode = 'requests';
      say(line === 'END' ? 'ok' : (server.unihashes.get(line) ?? ''));
    } else if (line.includes('"chunk-stream"')) {
      parts = [];
    } else if (parts && line) {
      parts.push(line);
    } else {
      const message = JSON.parse(parts?.join('') ?? line);
      parts = undefined;
      answer(...Object.entries(message)[0]);
    }
  }
  return (line) => server.intercept(line, { hangUp, take }) || take(line);
}

/**
 * `kind` is tcp, ws or wss; the last needs `tls`, a key and a certificate. A test may set
 * `readOnly`, `password`, and `intercept`, which sees each line first and returns true to keep it.
 */
export async function startHashServer(t, kind = 'tcp', tls = undefined) {
  const sockets = [];
  const server = {
    unihashes: new Map(),
    outputs: new Map(),
    requests: [],
    sockets,
    intercept: () => false,
    dropConnections: () => sockets.forEach((socket) => socket.destroy()),
  };
  const listener = { tcp: net, ws: http, wss: https }[kind].createServer({ ...tls });
  listener.on('connection', (socket) => sockets.push(socket));
  if (kind === 'tcp') {
    listener.on('connection', (socket) => {
      const say = (line) => socket.writable && socket.write(`${line}\n`);
      const take = conversation(server, { say, hangUp: () => socket.end() });
      createInterface({ input: socket })
        .on('error', () => {})
        .on('line', (line) => socket.writable && take(line));
    });
  } else {
    new WebSocketServer({ server: listener }).on('connection', (socket) => {
      const take = conversation(server, {
        say: (line) => socket.send(line),
        hangUp: () => socket.close(),
      });
      socket.on('message', (line) => socket.readyState === socket.OPEN && take(String(line)));
    });
  }
  const place = `127.0.0.1:${await listen(t, listener)}`;
  server.address = kind === 'tcp' ? place : `${kind}://${place}/ws`;
  server.stop = () => {
    listener.close();
    server.dropConnections();
  };
  return server;
}

/** An HTTP proxy that tunnels to loopback, and lists the `tunnels` that it was asked for. */
export async function startProxy(t, login) {
  const tunnels = [];
  const proxy = http.createServer().on('connect', ({ url, headers }, socket) => {
    if (headers['proxy-authorization'] !== `Basic ${btoa(login)}`)
      return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    tunnels.push(url);
    const onward = net.connect(Number(url.split(':')[1]), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    onward.on('error', () => socket.destroy());
  });
  return { tunnels, place: `127.0.0.1:${await listen(t, proxy)}` };
}

/** Writes a self-signed certificate for 127.0.0.1 to `authority.pem`, and gives it with its key. */
export function makeCertificate(rig) {
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:P-256',
      '-nodes',
      '-subj',
      '/CN=hashes',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      rig.path('key.pem'),
      '-out',
      rig.path('authority.pem'),
    ],
    { stdio: 'pipe' },
  );
  return { key: rig.read('key.pem'), cert: rig.read('authority.pem') };
}
