// Makes a job's container look like the client: the same paths, and the same user.
import fs from 'node:fs';
import path from 'node:path';
import type { Environment } from '../../common/paths.js';
import { AGENT, type Briefing } from '../protocol.js';

/** Where the client's files are restored, each below its absolute path. */
export const CLIENT_ROOT = path.join(AGENT.scratch, 'client');

const isPresent = (file: string): boolean =>
  fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;

/**
 * Makes the path exist here, by linking its first missing folder to the restored copy of the
 * client's.
 */
function link(file: string): void {
  let here = '/';
  for (const part of file.split('/').filter(Boolean)) {
    here = path.join(here, part);
    if (!isPresent(here)) fs.symlinkSync(path.join(CLIENT_ROOT, here), here);
    if (!fs.existsSync(here)) return;
  }
}

/** The tasks then run as that user too. The socket's group keeps the engine within reach. */
function become({ uid, gid }: Briefing['user']): void {
  for (const volume of [AGENT.scratch, AGENT.cache]) fs.chownSync(volume, uid, gid);
  process.setgroups?.([fs.statSync(AGENT.socket).gid]);
  process.setgid?.(gid);
  process.setuid?.(uid);
}

/** Gives the environment in which to reach the node's engine and the registry. */
export function mimicClient({ paths, user, registry, env }: Briefing): Environment {
  for (const file of paths) link(file);
  // Outside the volumes, so that no task can be given the registry's login.
  const home = '/bakebox-home';
  fs.mkdirSync(home, { mode: 0o700 });
  fs.chownSync(home, user.uid, user.gid);
  become(user);
  fs.writeFileSync(
    path.join(home, 'config.json'),
    JSON.stringify({ auths: registry && { [registry.serveraddress]: registry } }),
  );
  const temporary = path.join(AGENT.scratch, 'tmp');
  fs.mkdirSync(temporary);
  Object.assign(process.env, {
    HOME: home,
    TMPDIR: temporary,
    BAKEBOX_DEBUG: env['BAKEBOX_DEBUG'] ?? '',
  });
  return { HOME: home, DOCKER_CONFIG: home, DOCKER_HOST: `unix://${AGENT.socket}` };
}
