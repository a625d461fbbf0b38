import type { ContainerSpec } from './executor.js';

// What a task learns about its user and machine is the same everywhere, so that it cannot vary an output.
export const HOSTNAME = 'bakebox';
export const USER_NAME = 'builder';
export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

export interface GuestUser {
  readonly uid: number;
  readonly gid: number;
}

/** The files under /etc that name the user and the machine. With the network, the host's own /etc/hosts is needed. */
export function guestFiles({ uid, gid }: GuestUser, network: boolean): Record<string, string> {
  // The first line for an id gives its name, even for id 0.
  return {
    '/etc/passwd': `${USER_NAME}:x:${uid}:${gid}::/tmp:/bin/sh\nroot:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n`,
    '/etc/group': `${USER_NAME}:x:${gid}:\nroot:x:0:\nnogroup:x:65534:\n`,
    ...(network ? {} : { '/etc/hosts': `127.0.0.1 localhost\n127.0.1.1 ${HOSTNAME}\n::1 ip6-localhost\n` }),
  };
}

export function guestEnvironment({ image, env }: ContainerSpec): Record<string, string> {
  return { ...image.env, HOME: '/tmp', HOSTNAME, TZ: 'UTC', ...env };
}
