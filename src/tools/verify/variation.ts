import type { Task } from '../../plan/task.js';
import { CLOCK_OFFSET_SECONDS, OTHER_USER } from './disguise.js';

export interface Parallelism {
  /** Within a task. */
  readonly jobs: number;
  readonly tasks: number;
}

/** In words. A difference that only something in `notVaried` would bring out goes unnoticed. */
export interface Variation {
  readonly varied: readonly string[];
  readonly notVaried: readonly string[];
}

export function variablesFor(
  { jobs, tasks }: Parallelism,
  disguised: boolean,
): Record<string, string> {
  const names = disguised ? { USER: OTHER_USER.name, LOGNAME: OTHER_USER.name } : undefined;
  return { PARALLEL_MAKE: `-j ${jobs}`, BB_NUMBER_THREADS: `${tasks}`, ...names };
}

interface Trials {
  readonly first: Parallelism;
  readonly second: Parallelism;
  /** The user's name in the first build. */
  readonly user: string;
  /** See ContainerRules.fixed. */
  readonly fixed: readonly string[];
  readonly tasks: readonly Task[];
  readonly beyondReach: ReadonlyMap<string, string>;
}

export function describeVariation({
  first,
  second,
  user,
  fixed,
  tasks,
  beyondReach,
}: Trials): Variation {
  const ran = tasks.filter(({ noexec }) => !noexec);
  const online = ran
    .filter((task) => task.name !== 'do_fetch' && task.placementOf(task.name).network)
    .map(({ label }) => label);
  const reached = ran.some(({ image }) => image && !beyondReach.has(image.name));
  const disguised = 'the clock, user id and processor count';
  const jobs = first.jobs === second.jobs ? [] : [`-j ${first.jobs}, then -j ${second.jobs}`];
  return {
    varied: [
      'the build directory',
      ...(reached ? [`the clock: ${Math.floor(CLOCK_OFFSET_SECONDS / 86_400)} days later`] : []),
      `the user: ${user}, then ${OTHER_USER.name}${reached ? ` (id ${OTHER_USER.id})` : ''}`,
      `parallelism: ${[...jobs, `${first.tasks}, then ${second.tasks} tasks at once`].join('; ')}`,
    ],
    notVaried: [
      ...[...beyondReach].map(([image, reason]) => `${disguised} in the image ${image}: ${reason}`),
      ...(online.length > 0
        ? [`${disguised} in tasks that have the network: ${online.join(' ')}`]
        : []),
      `${disguised} for statically linked programs`,
      `the machine, the images, and what Bakebox fixes: ${[...fixed, 'host name'].join(', ')}`,
    ],
  };
}
