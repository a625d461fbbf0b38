import type { Variable } from './variable.js';

export const RESOURCES: readonly Variable[] = [
  {
    name: 'BB_LOADFACTOR_MAX',
    test: 'run/load-limit.test.js',
    meaning:
      'No further task starts while the load average for each processor is above this. See [limits](limits.md#a-busy-machine).',
  },
  ...['CPU', 'IO', 'MEMORY'].map((resource) => ({
    name: `BB_PRESSURE_MAX_${resource}`,
    test: 'run/load-limit.test.js',
    meaning: `No further task starts while \`/proc/pressure/${resource.toLowerCase()}\` grows by more than this each second.`,
  })),
  {
    name: 'BAKEBOX_CPU_LIMIT',
    test: 'run/limits.test.js',
    meaning:
      "How many processors' worth of time each task may use, such as `2` or `0.5`. A task's `[cpus]` outranks it. " +
      'See [limits](limits.md).',
  },
  {
    name: 'BAKEBOX_MEMORY_BUDGET',
    test: 'run/limits.test.js',
    meaning:
      'In the configuration or the environment: the memory that the running tasks may need together, as a size or ' +
      "a share of the machine's. By default `80%`; `0` for no budget.",
  },
  {
    name: 'BAKEBOX_MEMORY_LIMIT',
    test: 'run/limits.test.js',
    meaning: "The memory that each task may use, such as `2G`. A task's `[memory]` outranks it.",
  },
  {
    name: 'BAKEBOX_TIMEOUT',
    test: 'run/limits.test.js',
    meaning:
      "How long each task may run, such as `90s`, `10m` or `2h`. A task's `[timeout]` outranks it.",
  },
];
