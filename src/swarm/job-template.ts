import path from 'node:path';
import type { Hash } from '../common/hash.js';
import type { Secret } from './manager.js';
import { AGENT, type Briefing } from './protocol.js';
import type { Demands, SwarmSettings } from './settings.js';

/** Time for a job that is stopped to remove its tasks' containers. */
const GRACE_NS = 20e9;
/**
 * The capabilities needed to switch to the client's user, to give that user the volumes, and to let
 * root use them.
 */
const CAPABILITIES = ['CAP_CHOWN', 'CAP_DAC_OVERRIDE', 'CAP_FOWNER', 'CAP_SETGID', 'CAP_SETUID'];

export interface JobDescription {
  readonly settings: SwarmSettings;
  readonly briefing: Pick<Briefing, 'user' | 'teamCache'>;
  readonly secret: Secret;
  readonly agent: string;
  /** The platform of the tasks' image. */
  readonly platform: string;
  readonly order: Hash;
  readonly demands: Demands;
}

/**
 * Task containers run beside the job's container, not inside it, so any of its files that they
 * mount must be in volumes.
 */
function mountsOf({
  settings,
  briefing: {
    user,
    teamCache: { storage },
  },
}: JobDescription): object[] {
  return [
    { Type: 'bind', Source: settings.socket, Target: AGENT.socket },
    { Type: 'volume', Target: AGENT.scratch },
    { Type: 'volume', Target: path.posix.join(AGENT.home, 'src/python') },
    { Type: 'volume', Source: `bakebox-cache-${user.uid}`, Target: AGENT.cache },
    ...('directory' in storage
      ? [{ Type: 'bind', Source: storage.directory, Target: storage.directory }]
      : []),
  ];
}

/** A service's TaskTemplate. `avoided` has the ids of nodes that must not take it. */
export function jobTemplate(job: JobDescription, avoided: readonly string[]): object {
  const { settings, secret, demands } = job;
  const [OS, Architecture] = job.platform.split('/');
  return {
    ContainerSpec: {
      Image: job.agent,
      Command: ['node', path.posix.join(AGENT.home, 'dist/swarm/agent/main.js'), job.order],
      Hostname: `${AGENT.hostname}{{.Task.ID}}`,
      User: '0:0',
      CapabilityDrop: ['ALL'],
      CapabilityAdd: CAPABILITIES,
      Mounts: mountsOf(job),
      Secrets: [
        {
          SecretID: secret.id,
          SecretName: secret.name,
          File: { Name: AGENT.secret, UID: '0', GID: '0', Mode: 0o400 },
        },
      ],
      StopGracePeriod: GRACE_NS,
    },
    Resources: {
      Reservations: { NanoCPUs: Math.round(demands.cpus * 1e9), MemoryBytes: demands.memory },
    },
    // Swarm never restarts a job, because the client decides what to retry.
    RestartPolicy: { Condition: 'none' },
    Placement: {
      Constraints: [...demands.constraints, ...avoided.map((node) => `node.id!=${node}`)],
      Platforms: [{ OS, Architecture }],
    },
    Networks: [{ Target: settings.network }],
    // Reports travel in the log, so it must be one that can be read back whole.
    LogDriver: { Name: 'json-file', Options: { 'max-size': '4g' } },
  };
}
