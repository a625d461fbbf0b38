import type { Variable } from './variable.js';

export const SWARM: readonly Variable[] = [
  {
    name: 'BAKEBOX_SWARM_AGENT',
    meaning:
      'A ready image for [Swarm](swarm.md) jobs, with this release of Bakebox in `/bakebox-agent`. By default the ' +
      'client makes one from its own Node.',
  },
  {
    name: 'BAKEBOX_SWARM_CACHE_SIZE',
    meaning: 'The size that jobs keep the cache on each node to. By default `10G`.',
  },
  {
    name: 'BAKEBOX_SWARM_CONSTRAINTS',
    test: 'swarm/swarm.test.js',
    meaning:
      "Which nodes may take jobs, as words such as `node.labels.disk==ssd`. A recipe's add to the project's.",
  },
  {
    name: 'BAKEBOX_SWARM_CPUS',
    test: 'swarm/settings.test.js',
    meaning:
      'The processors that Swarm reserves for each job. By default 1. A recipe may set its own.',
  },
  {
    name: 'BAKEBOX_SWARM_MANAGER',
    meaning:
      "The engine of a Swarm manager, written like `DOCKER_HOST`. By default the client's own engine.",
  },
  {
    name: 'BAKEBOX_SWARM_MEMORY',
    test: 'swarm/settings.test.js',
    meaning:
      "The memory that Swarm reserves for each job. By default the highest memory limit of the job's tasks. A recipe " +
      'may set its own.',
  },
  {
    name: 'BAKEBOX_SWARM_NETWORK',
    meaning:
      'The Docker network on which jobs reach the team cache. By default `host`. Tasks have none.',
  },
  {
    name: 'BAKEBOX_SWARM_REGISTRY',
    test: 'swarm/settings.test.js',
    meaning:
      'Where the client pushes images for nodes to pull, such as `registry.example.com/bakebox`.',
  },
  {
    name: 'BAKEBOX_SWARM_SOCKET',
    meaning: "Where the nodes have their engine's socket. By default `/var/run/docker.sock`.",
  },
  {
    name: 'BAKEBOX_SWARM_WAIT',
    test: 'swarm/swarm.test.js',
    meaning:
      'How long a job that no node can take waits before it fails. By default `30s`. Waiting behind other jobs does ' +
      'not count.',
  },
];
