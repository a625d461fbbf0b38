import type { Variable } from './variable.js';

export const OWN: readonly Variable[] = [
  {
    name: 'BAKEBOX_BASE_IMAGE',
    test: 'container/images.test.js',
    meaning:
      'In the environment: the image that the built-in [images](images.md) start from. By default ' +
      "`debian:bookworm-slim`; `none` builds from Debian's packages.",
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
    meaning: 'In the environment: the Debian mirror for building a base image.',
  },
  {
    name: 'BAKEBOX_DEBUG',
    meaning: 'In the environment: if set, internal errors show their stack.',
  },
  {
    name: 'BAKEBOX_DIALECT',
    test: 'metadata/dialects.test.js',
    meaning:
      "In the environment: `modern` (`VAR:append`) or `legacy` (`VAR_append`). Unset, the core layer's series " +
      'decides, and with no series the syntax that the metadata uses.',
  },
  {
    name: 'BAKEBOX_EXECUTOR',
    meaning: 'In the environment: `auto`, `docker` or `sandbox`, unless `--executor` is given.',
  },
  {
    name: 'BAKEBOX_FETCH_BACKOFF',
    test: 'fetch/test_fetch_http.py',
    meaning: 'Seconds before a download is first tried again, doubling from there. By default 1.',
  },
  {
    name: 'BAKEBOX_FETCH_RETRIES',
    test: 'fetch/test_fetch_http.py',
    meaning: 'How often a download is tried again after a passing fault. By default 3.',
  },
  {
    name: 'BAKEBOX_FETCH_TIMEOUT',
    test: 'fetch/test_fetch_http.py',
    meaning: 'Seconds that a server may stay silent; 0 for no limit. By default 100.',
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
      'The image that tasks run in: a built-in name, a Dockerfile or a reference. Set it in a recipe, the ' +
      "configuration or the environment. A task's `[image]` outranks it.",
  },
  {
    name: 'BAKEBOX_MOUNTS',
    test: 'layer/hermetic.test.js',
    meaning:
      'Further host paths for tasks to see, as `SOURCE[:TARGET][:ro|rw]`. Their content is no part of any ' +
      'signature.',
  },
  {
    name: 'BAKEBOX_PROJECT_DIR',
    test: 'layer/hermetic.test.js',
    meaning: 'Set by the engine to the folder of `bakebox.yaml`.',
  },
  {
    name: 'BAKEBOX_REWIND',
    test: 'layer/incremental.test.js',
    meaning:
      'In the built-in layer, a task that runs again starts from the work directory as the tasks before it left it. ' +
      '`0` turns that off.',
  },
  {
    name: 'BAKEBOX_SYSROOTS',
    meaning:
      'For authors of a core layer: each of its flags names a sysroot and gives its folder, which the engine fills ' +
      "from dependencies' `[sysroot]` outputs.",
  },
];
