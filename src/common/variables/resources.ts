import type { Variable } from './variable.js';

export const RESOURCES: readonly Variable[] = [
  {
    name: 'BB_LOADFACTOR_MAX',
    test: 'run/load-limit.test.js',
    meaning:
      'No new task starts while the load average per processor is above this. It is ignored if ' +
      'a `BB_PRESSURE_MAX_*` limit applies.',
  },
  ...['CPU', 'IO', 'MEMORY'].map((resource) => ({
    name: `BB_PRESSURE_MAX_${resource}`,
    test: 'run/load-limit.test.js',
    meaning: `No new task starts while \`/proc/pressure/${resource.toLowerCase()}\` reports more than this many microseconds of stalls per second.`,
  })),
  {
    name: 'BAKEBOX_CPU_LIMIT',
    test: 'run/limits.test.js',
    meaning:
      "How many processors' worth of time each task may use, such as `2` or `0.5`. A task's `[cpus]` overrides it. " +
      'See [limits](limits.md).',
  },
  {
    name: 'BAKEBOX_MEMORY_BUDGET',
    test: 'run/limits.test.js',
    meaning:
      'In the configuration or the environment: the total memory for running tasks, as a size ' +
      "or a percentage of the machine's. By default `80%`; `0` means no limit.",
  },
  {
    name: 'BAKEBOX_MEMORY_LIMIT',
    test: 'run/limits.test.js',
    meaning: "The memory that each task may use, such as `2G`. A task's `[memory]` overrides it.",
  },
  {
    name: 'BAKEBOX_TIMEOUT',
    test: 'run/limits.test.js',
    meaning:
      "How long each task may run, such as `90s`, `10m` or `2h`. A task's `[timeout]` overrides it.",
  },
];
