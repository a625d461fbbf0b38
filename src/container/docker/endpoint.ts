import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import type { Environment } from '../../common/paths.js';
import { configDirectory, homeDirectory, readClientFile, readDockerConfig } from './config.js';

/** Where an engine may be listening. */
export interface Endpoint {
  readonly url: string;
  /** The folder of ca.pem, cert.pem and key.pem, if the engine is reached by TLS. */
  readonly certificates?: string;
  /** Whether TLS is used without checking the engine's certificate. */
  readonly unverified?: boolean;
  /** What the `ssh` program is given, if the engine is reached by that. */
  readonly sshEnv?: Environment;
}

interface ContextMeta {
  readonly Endpoints?: {
    readonly docker?: { readonly Host?: string; readonly SkipTLSVerify?: boolean };
  };
}

function endpointAt(
  url: string,
  env: Environment,
  tls: Pick<Endpoint, 'certificates' | 'unverified'>,
): Endpoint {
  if (url.startsWith('unix://')) return { url };
  const { protocol, hostname, username } = URL.canParse(url)
    ? new URL(url)
    : { protocol: '', hostname: '', username: '' };
  if (
    !/^(tcp|https?|ssh):$/u.test(protocol) ||
    !hostname ||
    hostname.startsWith('-') ||
    username.startsWith('-')
  ) {
    fail('docker-host', `'${url}' is not the address of a Docker engine`, {
      remedy: 'Set DOCKER_HOST to unix:///PATH, tcp://HOST:PORT or ssh://USER@HOST.',
    });
  }
  if (protocol !== 'ssh:') return { url, ...tls };
  return {
    url,
    sshEnv: Object.fromEntries(['PATH', 'HOME', 'SSH_AUTH_SOCK'].map((name) => [name, env[name]])),
  };
}

function contextEndpoint(name: string, env: Environment): Endpoint {
  const contexts = path.join(configDirectory(env), 'contexts');
  const meta = readClientFile(path.join(contexts, 'meta', sha256(name), 'meta.json')) as
    ContextMeta | undefined;
  const { Host: url, SkipTLSVerify: unverified } = meta?.Endpoints?.docker ?? {};
  if (!url)
    fail('docker-context', `there is no Docker context named '${name}'`, {
      remedy: 'See `docker context ls`.',
    });
  const certificates = path.join(contexts, 'tls', sha256(name), 'docker');
  return endpointAt(url, env, {
    certificates: unverified || fs.existsSync(certificates) ? certificates : undefined,
    unverified,
  });
}

function usualSockets(env: Environment): string[] {
  const home = homeDirectory(env);
  const runtime = env['XDG_RUNTIME_DIR'] || `/run/user/${process.getuid?.()}`;
  return [
    '/var/run/docker.sock',
    `${runtime}/docker.sock`,
    `${home}/.docker/run/docker.sock`,
    `${home}/.docker/desktop/docker.sock`,
    `${home}/.colima/default/docker.sock`,
    `${runtime}/podman/podman.sock`,
    '/run/podman/podman.sock',
  ];
}

/** The one endpoint that the user chose, or else each usual socket that exists. */
export function candidateEndpoints(env: Environment): Endpoint[] {
  const host = env['DOCKER_HOST'];
  if (host) {
    const unverified = Boolean(env['DOCKER_TLS']) && !env['DOCKER_TLS_VERIFY'];
    const certificates =
      env['DOCKER_TLS_VERIFY'] || unverified
        ? env['DOCKER_CERT_PATH'] || configDirectory(env)
        : undefined;
    return [
      endpointAt(host.includes('://') ? host : `tcp://${host}`, env, { certificates, unverified }),
    ];
  }
  const context = env['DOCKER_CONTEXT'] || readDockerConfig(env).currentContext;
  if (context && context !== 'default') return [contextEndpoint(context, env)];
  return usualSockets(env)
    .filter((socket) => fs.existsSync(socket))
    .map((socket) => ({ url: `unix://${socket}` }));
}
