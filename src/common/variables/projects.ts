import type { Variable } from './variable.js';

export const PROJECTS: readonly Variable[] = [
  {
    name: 'BAKEBOX_PROJECT',
    meaning:
      'In the environment: the [project](projects.md#choosing-a-project) to use, as `--project` names it.',
  },
  {
    name: 'KAS_BUILD_DIR',
    meaning:
      'In the environment: the build directory of a [kas project](kas.md). By default `build/` in `KAS_WORK_DIR`.',
  },
  {
    name: 'KAS_CLONE_DEPTH',
    meaning:
      'In the environment: how many commits of each repository to fetch. A commit is then not ' +
      'checked against its branch or tag.',
  },
  { name: 'KAS_DISTRO', meaning: "In the environment: overrides a kas file's `distro`." },
  { name: 'KAS_MACHINE', meaning: "In the environment: overrides a kas file's `machine`." },
  {
    name: 'KAS_PREMIRRORS',
    meaning:
      'In the environment: lines that each hold a regular expression and its replacement. The ' +
      "first that matches the start of a repository's URL is used.",
  },
  {
    name: 'KAS_TARGET',
    meaning: "In the environment: space-separated targets that override a kas file's `target`.",
  },
  { name: 'KAS_TASK', meaning: "In the environment: overrides a kas file's `task`." },
  {
    name: 'KAS_WORK_DIR',
    meaning:
      "In the environment: where a kas project's repositories are checked out. By default the current directory.",
  },
];
