import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { fail } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import { readDockerConfig } from './config.js';
import { DOCKER_HUB } from './reference.js';

/** The name that Docker stores its own registry's credentials under. */
const DOCKER_HUB_SERVER = 'https://index.docker.io/v1/';

export interface Credentials {
  readonly serveraddress: string;
  readonly username?: string;
  readonly password?: string;
  readonly identitytoken?: string;
}

const hostOf = (server: string): string =>
  server.replace(/^https?:\/\//u, '').replace(/\/.*/su, '');

/** A helper that knows nothing of a registry fails, and the pull goes ahead without credentials. */
async function askHelper(
  helper: string,
  serveraddress: string,
  env: Environment,
): Promise<Credentials | undefined> {
  const asking = promisify(execFile)(`docker-credential-${helper}`, ['get'], { env });
  asking.child.stdin?.on('error', () => undefined).end(serveraddress);
  const reply = await asking.catch(() => undefined);
  if (!reply) return undefined;
  try {
    const { Username: username, Secret: secret } = JSON.parse(reply.stdout) as {
      Username: string;
      Secret: string;
    };
    return username === '<token>'
      ? { serveraddress, identitytoken: secret }
      : { serveraddress, username, password: secret };
  } catch {
    return fail('docker-credentials', `docker-credential-${helper} did not answer in JSON`, {
      remedy: "Check credsStore and credHelpers in Docker's config.json.",
    });
  }
}

/** What `docker login` stored for a registry. */
export async function storedCredentials(
  registry: string,
  env: Environment,
): Promise<Credentials | undefined> {
  const serveraddress = registry === DOCKER_HUB ? DOCKER_HUB_SERVER : registry;
  const { auths, credHelpers, credsStore } = readDockerConfig(env);
  const helper = credHelpers?.[serveraddress] ?? credsStore;
  const fromHelper = helper ? await askHelper(helper, serveraddress, env) : undefined;
  if (fromHelper) return fromHelper;
  const { auth, ...fields } =
    Object.entries(auths ?? {}).find(([server]) => hostOf(server) === hostOf(serveraddress))?.[1] ??
    {};
  if (!auth) return Object.keys(fields).length > 0 ? { serveraddress, ...fields } : undefined;
  const [username, password] = Buffer.from(auth, 'base64').toString().split(/:(.*)/su);
  return { serveraddress, username, password, identitytoken: fields.identitytoken };
}
