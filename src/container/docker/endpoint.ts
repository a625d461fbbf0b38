import fs from 'node:fs';
import path from 'node:path';
import type { DockerOptions } from 'dockerode';
import { fail } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import type { Environment } from '../../common/paths.js';
import { configDirectory, homeDirectory, readClientFile, readDockerConfig } from './config.js';

/** Where an engine may be listening. */
export interface Endpoint {
  readonly url: string;
  /** The folder of ca.pem, cert.pem and key.pem, if the engine is reached by TLS. */
  readonly certificates?: string;
  readonly sshAgent?: string;
}

function contextEndpoint(name: string, env: Environment): Endpoint {
  const contexts = path.join(configDirectory(env), 'contexts');
  const meta = readClientFile(path.join(contexts, 'meta', sha256(name), 'meta.json'));
  const url = (meta as { Endpoints?: { docker?: { Host?: string } } } | undefined)?.Endpoints?.docker?.Host;
  if (!url) fail('docker-context', `there is no Docker context named '${name}'`, { remedy: 'See `docker context ls`.' });
  const certificates = path.join(contexts, 'tls', sha256(name), 'docker');
  return { url, certificates: fs.existsSync(certificates) ? certificates : undefined, sshAgent: env['SSH_AUTH_SOCK'] };
}

function usualSockets(env: Environment): string[] {
  const home = homeDirectory(env);
  const runtime = env['XDG_RUNTIME_DIR'] || `/run/user/${process.getuid?.()}`;
  return [
    '/var/run/docker.sock', `${runtime}/docker.sock`, `${home}/.docker/run/docker.sock`, `${home}/.docker/desktop/docker.sock`,
    `${home}/.colima/default/docker.sock`, `${runtime}/podman/podman.sock`, '/run/podman/podman.sock',
  ];
}

/** The one endpoint that the user chose, or else each usual socket that exists. */
export function candidateEndpoints(env: Environment): Endpoint[] {
  const host = env['DOCKER_HOST'];
  if (host) {
    const certificates = env['DOCKER_TLS_VERIFY'] ? env['DOCKER_CERT_PATH'] || configDirectory(env) : undefined;
    return [{ url: host.includes('://') ? host : `tcp://${host}`, certificates, sshAgent: env['SSH_AUTH_SOCK'] }];
  }
  const context = env['DOCKER_CONTEXT'] || readDockerConfig(env).currentContext;
  if (context && context !== 'default') return [contextEndpoint(context, env)];
  return usualSockets(env).filter((socket) => fs.existsSync(socket)).map((socket) => ({ url: `unix://${socket}` }));
}

/** Every field is given, since docker-modem fills in missing ones from the process's environment. */
export function connectionOptions({ url, certificates, sshAgent }: Endpoint): DockerOptions {
  const blank = { host: undefined, port: undefined, socketPath: undefined, ca: undefined, cert: undefined, key: undefined };
  if (url.startsWith('unix://')) return { ...blank, protocol: 'http', socketPath: url.slice('unix://'.length) };
  if (!/^(tcp|https?|ssh):/u.test(url) || !URL.canParse(url)) {
    fail('docker-host', `'${url}' is not the address of a Docker engine`, {
      remedy: 'Set DOCKER_HOST to unix:///PATH, tcp://HOST:PORT or ssh://USER@HOST.',
    });
  }
  const { protocol, hostname: host, port, username } = new URL(url);
  const sshOptions = { agent: sshAgent };
  if (protocol === 'ssh:') return { ...blank, protocol: 'ssh', host, port: port || 22, username, sshOptions };
  if (!certificates && protocol !== 'https:') return { ...blank, protocol: 'http', host, port: port || 2375 };
  const [ca, cert, key] = ['ca.pem', 'cert.pem', 'key.pem'].map((name) => path.join(certificates ?? '', name))
    .map((file) => (certificates && fs.existsSync(file) ? fs.readFileSync(file) : undefined));
  return { ...blank, protocol: 'https', host, port: port || 2376, ca, cert, key };
}
