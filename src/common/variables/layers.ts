import type { Variable } from './variable.js';

export const LAYERS: readonly Variable[] = [
  {
    name: 'BBFILE_COLLECTIONS',
    test: 'conformance/cases/layers-priority.case',
    meaning:
      'The names of the enabled layers. Each `conf/layer.conf` adds its own, which is then the suffix of that ' +
      "layer's other variables.",
  },
  {
    name: 'BBFILE_PATTERN',
    suffix: '_<layer>',
    test: 'conformance/cases/layers-priority.case',
    meaning:
      "A Python regular expression for the paths of the layer's recipes, usually `^${LAYERDIR_RE}/`.",
  },
  {
    name: 'BBFILE_PRIORITY',
    suffix: '_<layer>',
    test: 'conformance/cases/layers-priority.case',
    meaning:
      'An integer. If several layers have a recipe of the same name, the highest priority wins ' +
      "regardless of version. That layer's appends apply last. By default a layer ranks just " +
      'above the layers that it depends on.',
  },
  {
    name: 'BBFILES',
    test: 'conformance/cases/layers-bbfiles-globs.case',
    meaning: 'The recipes and appends to read: files, folders or Python `glob` patterns.',
  },
  {
    name: 'BBFILES_DYNAMIC',
    test: 'conformance/cases/layers-bbfiles-dynamic.case',
    meaning:
      '`LAYER:PATTERN` adds the pattern to `BBFILES` if that layer is enabled. `!LAYER:PATTERN` ' +
      'adds it if the layer is not.',
    differs: 'BitBake 1.46 ignores the `!` form. Here it works in both dialects.',
  },
  {
    name: 'BBINCLUDED',
    test: 'conformance/cases/conf-file-and-bbincluded.case',
    meaning: 'Set by Bakebox to the files that parsing read or looked for.',
  },
  {
    name: 'BB_INVALIDCONF',
    test: 'conformance/cases/conf-config-parsed-event.case',
    meaning:
      'A `ConfigParsed` handler sets this to reload the configuration. Endless reloading is an ' +
      'error.',
  },
  {
    name: 'BBLAYERS',
    test: 'commands/layers.test.js',
    meaning:
      'The folders of the layers, set in `conf/bblayers.conf`. In a `bakebox.yaml` project it comes from `layers`.',
  },
  {
    name: 'BBLAYERS_FETCH_DIR',
    test: 'commands/layer-index.test.js',
    meaning: 'The folder that `bakebox layers layerindex-fetch` clones into.',
  },
  {
    name: 'BBLAYERS_LAYERINDEX_URL',
    test: 'commands/layer-index.test.js',
    meaning:
      'The layer indexes that `layerindex-fetch` asks. The first that lists a layer is used for it.',
  },
  {
    name: 'BBMASK',
    test: 'conformance/cases/legacy-layers-bbmask.case',
    meaning:
      'Python regular expressions, separated by spaces. A recipe or append whose full path contains a match is not ' +
      "read. End a folder's name with `/`.",
  },
  {
    name: 'BBMULTICONFIG',
    test: 'glossary/recipes.test.js',
    meaning:
      'Additional configurations to build at the same time. `mc:NAME:RECIPE`, or ' +
      '`multiconfig:NAME:RECIPE`, names a target in one. `[mcdepends]` makes a task depend on a ' +
      'task in another configuration.',
    differs:
      'The glossary says that BitBake reads `conf/multiconfig/NAME.conf`. In both tools, the ' +
      "metadata includes that file using `BB_CURRENT_MC`. The glossary's `BBMULTIFONFIG` is a " +
      'misprint.',
  },
  {
    name: 'BB_CURRENT_MC',
    test: 'glossary/recipes.test.js',
    meaning:
      'Set by Bakebox to the name of the configuration being read; empty in the default one.',
  },
  {
    name: 'BBPATH',
    test: 'glossary/recipes.test.js',
    meaning:
      'The colon-separated folders that are searched for classes and included files. In the ' +
      'environment, it locates the build directory, or replaces `conf/bblayers.conf`.',
  },
  {
    name: 'BB_DANGLINGAPPENDS_WARNONLY',
    test: 'conformance/cases/legacy-layers-dangling-append.case',
    meaning: 'With `1`, an append that matches no recipe is a warning and not an error.',
  },
  {
    name: 'CACHE',
    test: 'glossary/tasks.test.js',
    meaning: 'The folder of the parse cache. Unset, it is `.bakebox/` in the build directory.',
  },
  {
    name: 'BB_DONT_CACHE',
    test: 'metadata/parse-cache.test.js',
    meaning: 'With `1`, the recipe is parsed in every run.',
  },
  {
    name: 'BB_HASHCONFIG_IGNORE_VARS',
    formerly: 'BB_HASHCONFIG_WHITELIST',
    test: 'metadata/parse-cache.test.js',
    meaning:
      'Configuration variables, such as `DATE` and `TIME`, that do not invalidate the parse ' +
      'cache.',
  },
  {
    name: 'BB_NUMBER_PARSE_THREADS',
    test: 'metadata/parse-cache.test.js',
    meaning: 'At most this many threads parse recipes. By default, one for each core.',
  },
  {
    name: 'INHERIT',
    test: 'conformance/cases/legacy-conf-inherit.case',
    meaning:
      'Classes that the configuration and every recipe inherit. Setting it in a recipe does nothing.',
  },
  {
    name: 'LAYERDEPENDS',
    suffix: '_<layer>',
    test: 'conformance/cases/legacy-layers-depends.case',
    meaning:
      'The layers that this one needs, each with an optional version, as in `other (>= 3)`. A ' +
      'missing layer or wrong version is an error.',
    differs: "BitBake refuses the glossary's `other:3`. Here it means `other (= 3)`.",
  },
  {
    name: 'LAYERDIR',
    test: 'conformance/cases/layers-layerdir.case',
    meaning:
      "The layer's folder, while its `conf/layer.conf` is read. References to it are replaced when that file ends.",
  },
  {
    name: 'LAYERDIR_RE',
    test: 'conformance/cases/layers-layerdir.case',
    meaning: '`LAYERDIR`, escaped for a regular expression.',
  },
  {
    name: 'LAYERSERIES_COMPAT',
    suffix: '_<layer>',
    test: 'conformance/cases/layers-series-compat.case',
    meaning:
      'The release series that the layer is written for. One of them must be in `LAYERSERIES_CORENAMES`.',
  },
  {
    name: 'LAYERSERIES_CORENAMES',
    test: 'metadata/dialects.test.js',
    meaning:
      "The core layer's release series. Unless a setting or a checkout of BitBake does, it chooses the [release](releases.md).",
  },
  {
    name: 'LAYERVERSION',
    suffix: '_<layer>',
    test: 'conformance/cases/layers-depends.case',
    meaning: "The layer's version, for other layers' `LAYERDEPENDS`.",
  },
  {
    name: 'OVERRIDES',
    test: 'conformance/cases/legacy-lang-overrides.case',
    meaning:
      'The active overrides, separated by colons. `VAR:name` replaces `VAR` while `name` is ' +
      'listed. Later names win.',
  },
  {
    name: 'PERSISTENT_DIR',
    test: 'glossary/tasks.test.js',
    meaning:
      'The folder for data that must outlive `TMPDIR`: `bb.persist_data`, the local PR service ' +
      'and the hash equivalence database.',
  },
  {
    name: 'TOPDIR',
    test: 'conformance/cases/conf-reading-order.case',
    meaning: 'Set by Bakebox to the build directory.',
  },
];
