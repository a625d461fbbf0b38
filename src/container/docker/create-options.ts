import fs from 'node:fs';
import type Docker from 'dockerode';
import { isWithin } from '../../common/paths.js';
import type { GuestUser } from '../accounts.js';
import type { ContainerSpec } from '../executor.js';
import { guestEnvironment, guestFiles, HOSTNAME } from '../guest.js';
import {
  enclosingMount,
  generatedFileMounts,
  hostPath,
  planMounts,
  type Bind,
} from '../mount-plan.js';
import type { EngineInfo } from './engine.js';
import type { LocalImage } from './local-image.js';
import type { Inspection } from './own-container.js';
import { OWNER_LABEL } from './owner.js';

const TMPFS_OPTIONS = 'rw,exec,nosuid,nodev,mode=1777';

/** How to run so that files belong to the invoking user. */
export interface Account extends GuestUser {
  readonly userNamespace?: string;
}

const hasSecurityOption = (info: EngineInfo, name: string): boolean =>
  info.SecurityOptions?.some((option) => option.split(',').includes(`name=${name}`)) ?? false;

/** Podman 4.3 says so only in a field of its own. */
export const isRootless = (info: EngineInfo): boolean =>
  info.Rootless === true || hasSecurityOption(info, 'rootless');

/**
 * `own` is the engine's container that Bakebox runs in, whose ids already are as the engine maps
 * them.
 */
export function chooseAccount(
  info: EngineInfo,
  isPodman: boolean,
  invoker: GuestUser,
  own?: Inspection,
): Account {
  const mapping = own?.HostConfig?.UsernsMode;
  if (own)
    return mapping
      ? { ...invoker, userNamespace: isPodman ? `container:${own.Id}` : mapping }
      : invoker;
  // A rootless engine's own user is 0 inside its containers. Podman can map it back.
  if (isRootless(info))
    return isPodman ? { ...invoker, userNamespace: 'keep-id' } : { uid: 0, gid: 0 };
  return hasSecurityOption(info, 'userns') ? { ...invoker, userNamespace: 'host' } : invoker;
}

export interface Placement {
  readonly name: string;
  readonly owner: string;
  readonly image: LocalImage;
  readonly account: Account;
  readonly cacheDir: string;
  readonly processors?: number;
}

const bindSettings = ({ source, target, writable }: Bind): Docker.MountSettings => ({
  Type: 'bind',
  Source: source,
  Target: target,
  ReadOnly: !writable,
});

/**
 * Unless it is overridden, each VOLUME of the image would be writable, or would hide part of a
 * mount.
 */
const uncoveredVolumes = (image: LocalImage, binds: readonly Bind[]): string[] =>
  image.volumes.filter(
    (target) => target !== '/tmp' && !binds.some((bind) => bind.target === target),
  );

/** Every bind of the container, by its path on this machine. `apart` is as for `planMounts`. */
export function planBinds(
  spec: ContainerSpec,
  { image, account, cacheDir }: Placement,
  apart: boolean,
): Bind[] {
  const generated = generatedFileMounts(guestFiles(account, spec), cacheDir);
  const binds = planMounts([...generated, ...spec.mounts], cacheDir, apart);
  const covers = uncoveredVolumes(image, binds).flatMap((target) => {
    const parent = enclosingMount(binds, target);
    return parent ? [{ ...parent, source: hostPath(parent, target), target }] : [];
  });
  for (const { source } of covers) fs.mkdirSync(source, { recursive: true });
  return [...binds, ...covers];
}

/** A volume that is made with its container. Without a name it is also removed with it. */
export function ownVolume(
  owner: string,
  name: string,
  target: string,
  writable: boolean,
): Docker.MountSettings {
  const VolumeOptions = {
    Labels: { [OWNER_LABEL]: owner },
  } as unknown as Docker.MountSettings['VolumeOptions'];
  return { Type: 'volume', Source: name, Target: target, ReadOnly: !writable, VolumeOptions };
}

/** The sources of `binds` are paths on the engine's machine. */
export function createOptions(
  spec: ContainerSpec,
  placement: Placement,
  binds: readonly Bind[],
): Docker.ContainerCreateOptions {
  const { name, owner, image, account } = placement;
  // They are named because an anonymous volume cannot be read-only.
  const volumes = uncoveredVolumes(image, binds).map((target, index) =>
    ownVolume(owner, `${name}-${index}`, target, isWithin('/tmp', target)),
  );
  return {
    name,
    Image: image.id,
    Labels: { [OWNER_LABEL]: owner },
    Entrypoint: [...spec.command],
    Cmd: [],
    Env: Object.entries(guestEnvironment(spec)).map(([key, value]) => `${key}=${value}`),
    User: `${account.uid}:${account.gid}`,
    WorkingDir: '/',
    Hostname: HOSTNAME,
    Healthcheck: { Test: ['NONE'] },
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    OpenStdin: true,
    StdinOnce: true,
    // Skips the engine's slow network set-up. The runtime still makes a namespace and brings up its
    // loopback.
    NetworkDisabled: !spec.network,
    HostConfig: {
      NetworkMode: spec.network ? 'host' : 'none',
      ExtraHosts: spec.network ? [`${HOSTNAME}:127.0.1.1`] : undefined,
      Mounts: [...binds.map(bindSettings), ...volumes],
      Tmpfs: binds.some((bind) => bind.target === '/tmp') ? undefined : { '/tmp': TMPFS_OPTIONS },
      Memory: spec.limits?.memory,
      MemorySwap: spec.limits?.memory,
      // The engine refuses more processors than it has.
      NanoCpus:
        spec.limits?.cpus &&
        Math.round(Math.min(spec.limits.cpus, placement.processors ?? Infinity) * 1e9),
      ReadonlyRootfs: true,
      CapDrop: ['ALL'],
      // Root can use a checkout that belongs to someone else. This does not open read-only mounts.
      CapAdd: account.uid === 0 ? ['DAC_OVERRIDE'] : undefined,
      // SELinux would deny the mounts unless the user's files were relabelled.
      SecurityOpt: ['no-new-privileges', 'label=disable'],
      UsernsMode: account.userNamespace,
      IpcMode: 'private',
      LogConfig: { Type: 'none', Config: {} },
    },
  };
}
