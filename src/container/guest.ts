import { accountFiles, type AccountNames, type GuestUser } from './accounts.js';
import type { ContainerSpec } from './executor.js';

// What a task learns about its user and machine is the same everywhere, so that it cannot vary an
// output. Only a build that must match BitBake's sees the real user's name.
export const HOSTNAME = 'bakebox';
export const FIXED_NAMES: AccountNames = { user: 'builder', group: 'builder' };
export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/**
 * The files under /etc that name the user and the machine. With the network, the host's own
 * /etc/hosts is needed.
 */
export function guestFiles(
  user: GuestUser,
  { network, names = FIXED_NAMES }: ContainerSpec,
): Record<string, string> {
  return {
    ...accountFiles(names, user),
    ...(network
      ? {}
      : { '/etc/hosts': `127.0.0.1 localhost\n127.0.1.1 ${HOSTNAME}\n::1 ip6-localhost\n` }),
  };
}

export function guestEnvironment({ image, env }: ContainerSpec): Record<string, string> {
  return { ...image.env, HOME: '/tmp', HOSTNAME, TZ: 'UTC', ...env };
}
