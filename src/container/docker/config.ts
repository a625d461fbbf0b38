import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { errorCode, fail, messageOf } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';

/** The parts of the Docker client's config.json that Bakebox follows. */
export interface DockerConfig {
  readonly currentContext?: string;
  readonly auths?: Record<
    string,
    { auth?: string; username?: string; password?: string; identitytoken?: string }
  >;
  readonly credsStore?: string;
  readonly credHelpers?: Record<string, string>;
}

export const homeDirectory = (env: Environment): string => env['HOME'] || os.homedir();

export const configDirectory = (env: Environment): string =>
  env['DOCKER_CONFIG'] || path.join(homeDirectory(env), '.docker');

/** One of the Docker client's JSON files, or undefined if this user has none. */
export function readClientFile(file: string): unknown {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8').trim() || '{}');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    // The parser's message quotes the text, which may hold a password.
    const reason = error instanceof SyntaxError ? 'it is not valid JSON' : messageOf(error);
    return fail('docker-config', `cannot read Docker's settings: ${reason}`, {
      position: { file },
      remedy: 'Correct or remove that file.',
    });
  }
}

export function readDockerConfig(env: Environment): DockerConfig {
  return readClientFile(path.join(configDirectory(env), 'config.json')) ?? {};
}
