import type { Variable } from './variable.js';

export const SWARM: readonly Variable[] = [
  {
    name: 'BAKEBOX_SWARM_AGENT',
    meaning:
      'A prebuilt image for [Swarm](swarm.md) jobs, with this release of Bakebox in ' +
      '`/bakebox-agent`. By default the client builds one.',
  },
  {
    name: 'BAKEBOX_SWARM_CACHE_SIZE',
    meaning:
      "The size limit of each node's cache, the volume `bakebox-cache-UID`. By default `10G`.",
  },
  {
    name: 'BAKEBOX_SWARM_CONSTRAINTS',
    test: 'swarm/swarm.test.js',
    meaning:
      "Swarm placement constraints, such as `node.labels.disk==ssd`. A recipe's constraints are " +
      "added to the project's.",
  },
  {
    name: 'BAKEBOX_SWARM_CPUS',
    test: 'swarm/settings.unit.test.js',
    meaning:
      'The processors reserved for each job, which decides how many jobs fit on a node. By ' +
      'default 1. A recipe may set its own.',
  },
  {
    name: 'BAKEBOX_SWARM_MANAGER',
    meaning:
      "The engine of a Swarm manager, written like `DOCKER_HOST`. By default the client's own engine.",
  },
  {
    name: 'BAKEBOX_SWARM_MEMORY',
    test: 'swarm/settings.unit.test.js',
    meaning:
      "The memory that Swarm reserves for each job. By default the highest memory limit of the job's tasks. A recipe " +
      'may set its own.',
  },
  {
    name: 'BAKEBOX_SWARM_NETWORK',
    meaning:
      'The Docker network through which jobs reach the team cache. By default `host`. The tasks ' +
      'in a job have no network.',
  },
  {
    name: 'BAKEBOX_SWARM_REGISTRY',
    test: 'swarm/settings.unit.test.js',
    meaning:
      'Where the client pushes images for nodes to pull, such as `registry.example.com/bakebox`.',
  },
  {
    name: 'BAKEBOX_SWARM_SOCKET',
    meaning: 'The path of the Docker socket on the nodes. By default `/var/run/docker.sock`.',
  },
  {
    name: 'BAKEBOX_SWARM_WAIT',
    test: 'swarm/swarm.test.js',
    meaning:
      'How long a job that no node can take waits before it fails. By default `30s`. Waiting behind other jobs does ' +
      'not count.',
  },
];
