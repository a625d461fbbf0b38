import type { Variable } from './variable.js';

export const OWN: readonly Variable[] = [
  {
    name: 'BAKEBOX_BASE_IMAGE',
    test: 'container/images.test.js',
    meaning:
      'In the environment: the image that the built-in [images](images.md) start from. By default ' +
      '`debian:bookworm-slim`. An image on another Debian release replaces `bookworm` in the name. ' +
      "`none` builds from Debian's packages.",
  },
  {
    name: 'BAKEBOX_BITBAKE_RELEASE',
    test: 'metadata/release-choice.test.js',
    meaning:
      'In the environment or `local.conf`: the [release of BitBake](releases.md) to follow, such ' +
      'as `scarthgap`, `2.8` or `yocto-5.0.18`. By default it is detected.',
  },
  {
    name: 'BAKEBOX_CACHE_DIR',
    test: 'layer/incremental.test.js',
    meaning:
      "In the environment: the folder of the [cache](cache.md). By default `bakebox/` in the user's cache " +
      'directory. A `bakebox.yaml` project can read it as a variable.',
  },
  {
    name: 'BAKEBOX_DEBIAN_MIRROR',
    meaning:
      'In the environment: the Debian mirror for building a base image. By default, the one ' +
      'that apt uses.',
  },
  {
    name: 'BAKEBOX_DEBUG',
    meaning: 'In the environment: if set, internal errors show their stack.',
  },
  {
    name: 'BAKEBOX_DERIVED_CACHES',
    test: 'trust/derived-caches.test.js',
    meaning:
      'In the environment: `0` turns off the [derived caches](architecture.md#caches), such as ' +
      'the parse cache. Commands get slower, and give the same answers.',
  },
  {
    name: 'BAKEBOX_DIALECT',
    test: 'metadata/dialects.test.js',
    meaning:
      'In the environment: `modern` (`VAR:append`) or `legacy` (`VAR_append`). By default the ' +
      '[dialect](language.md#dialects) is detected.',
  },
  {
    name: 'BAKEBOX_EXECUTOR',
    meaning:
      'In the environment: `auto`, `docker`, `sandbox` or `swarm`. `--executor` overrides it.',
  },
  {
    name: 'BAKEBOX_FETCH_BACKOFF',
    test: 'fetch/test_fetch_http.py',
    meaning:
      'Seconds before the first retry of a download, by default 1. The delay doubles up to 60, ' +
      'and `Retry-After` can lengthen it.',
  },
  {
    name: 'BAKEBOX_FETCH_RETRIES',
    test: 'fetch/test_fetch_http.py',
    meaning:
      'How many times a download is retried after a temporary failure, by default 3. The count ' +
      'restarts whenever the download makes progress.',
  },
  {
    name: 'BAKEBOX_FETCH_TIMEOUT',
    test: 'fetch/test_fetch_http.py',
    meaning:
      'Seconds that a server may stay silent, by default 100; `0` means no limit. Version ' +
      'control clients get at least ten times as long once a transfer has started.',
  },
  {
    name: 'BAKEBOX_FRESH_CONTAINERS',
    test: 'layer/images.test.js',
    meaning: 'With `1`, every task gets a container of its own.',
  },
  {
    name: 'BAKEBOX_IMAGE',
    test: 'layer/images.test.js',
    meaning:
      'The image that tasks run in: a built-in name, a Dockerfile or a reference. Set it in a ' +
      "recipe, the configuration or the environment. A task's `[image]` overrides it.",
  },
  {
    name: 'BAKEBOX_MOUNTS',
    test: 'layer/hermetic.test.js',
    meaning:
      'Extra host paths to mount in tasks, as `SOURCE[:TARGET][:ro|rw]`. Their content does not ' +
      'affect signatures.',
  },
  {
    name: 'BAKEBOX_PROJECT_DIR',
    test: 'layer/hermetic.test.js',
    meaning: 'Set by Bakebox to the folder of `bakebox.yaml`.',
  },
  {
    name: 'BAKEBOX_BEFORE_TASK',
    meaning: 'Functions that run before every task, unsigned. The built-in layer rewinds with it.',
  },
  {
    name: 'BAKEBOX_AFTER_TASK',
    meaning: 'Functions that run after every task that succeeds, unsigned.',
  },
  {
    name: 'BAKEBOX_REWIND',
    test: 'layer/incremental.test.js',
    meaning:
      'With `0`, the built-in layer does not [rewind the work ' +
      'directory](recipes.md#what-runs-again) before a task runs again.',
  },
  {
    name: 'BAKEBOX_SOURCE_FOLDER',
    meaning:
      'Set by the built-in layer to an `S` on the host. Tasks see a copy of what was signed.',
  },
  {
    name: 'BAKEBOX_SYSROOTS',
    meaning:
      'For authors of a core layer: `BAKEBOX_SYSROOTS[NAME]` gives the folder of a sysroot, ' +
      "which Bakebox fills from dependencies' `[sysroot]` outputs.",
  },
];
