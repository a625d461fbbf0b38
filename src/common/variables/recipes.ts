import type { Variable } from './variable.js';

export const RECIPES: readonly Variable[] = [
  {
    name: 'ASSUME_PROVIDED',
    test: 'conformance/cases/plan-assume-provided.case',
    meaning: 'Names that need no recipe, because the image has them. `-I` adds to it.',
  },
  {
    name: 'BBCLASSEXTEND',
    test: 'conformance/cases/legacy-layers-classextend.case',
    meaning:
      'Extra variants of the recipe, each of which inherits one class. `native` makes ' +
      '`PN-native`, and `CLASS:NAME` passes the class an argument. The file is read once, so ' +
      'its includes cannot depend on the variant.',
  },
  {
    name: 'BB_DEFAULT_TASK',
    test: 'conformance/cases/plan-targets.case',
    meaning: 'The task for targets that name none, without `do_`. By default `build`.',
  },
  {
    name: 'BB_MULTI_PROVIDER_ALLOWED',
    formerly: 'MULTI_PROVIDER_WHITELIST',
    test: 'conformance/cases/legacy-plan-world-multi-provider.case',
    meaning: 'Names that several recipes in one build may all provide.',
    differs: 'The glossary calls a second provider a warning. As in BitBake, it fails the build.',
  },
  {
    name: 'BBTARGETS',
    test: 'conformance/cases/plan-targets.case',
    meaning: 'What to build when neither the command line nor `bakebox.yaml` names a target.',
    differs:
      "The glossary says that it adds to the command line's targets. In both tools, it does " +
      'not.',
  },
  {
    name: 'BBVERSIONS',
    test: 'glossary/recipes.test.js',
    meaning:
      'Several versions to build from one recipe, as in `1.0 2.0 git` or `1.0.[0-6] ' +
      "1.0.[7-9]:late`. Each variant has its version in `PV`, and its range's name (`late`, or " +
      "by default the file's version) in `BPV`. Both act as overrides.",
    differs: 'BitBake has dropped it. Here it works in both dialects.',
  },
  {
    name: 'DEFAULT_PREFERENCE',
    test: 'conformance/cases/plan-default-preference.case',
    meaning:
      'An integer, by default 0. In layers of equal priority, the recipe with the highest ' +
      'preference wins regardless of version. Use `-1` so that a development version is not ' +
      'chosen.',
  },
  {
    name: 'DEPENDS',
    test: 'conformance/cases/legacy-plan-glossary-dependencies.case',
    meaning:
      "The recipes needed to build this one. A task's `[deptask]` flag says which of their " +
      'tasks it waits for.',
  },
  {
    name: 'DESCRIPTION',
    test: 'glossary/recipes.test.js',
    meaning: 'A longer description, for classes and packages.',
  },
  {
    name: 'EXCLUDE_FROM_WORLD',
    test: 'conformance/cases/plan-world.case',
    meaning: 'With `1`, the target `world` leaves the recipe out, unless another depends on it.',
  },
  {
    name: 'FILE',
    test: 'conformance/cases/conf-file-and-bbincluded.case',
    meaning: 'Set by Bakebox to the file being read, and in a task to the recipe.',
  },
  {
    name: 'HOMEPAGE',
    test: 'glossary/recipes.test.js',
    meaning: "The software's web site, for packages and the bill of materials.",
  },
  {
    name: 'LICENSE',
    test: 'glossary/recipes.test.js',
    meaning:
      'The licences of the sources, for classes and the [bill of ' +
      'materials](supply-chain.md#licences).',
  },
  {
    name: 'PACKAGES',
    test: 'conformance/cases/plan-runtime-providers.case',
    meaning: 'The packages that the recipe makes. Runtime dependencies refer to these names.',
  },
  {
    name: 'PACKAGES_DYNAMIC',
    test: 'conformance/cases/plan-runtime-providers.case',
    meaning:
      'Regular expressions for packages that are known only after the recipe is built. A match ' +
      'satisfies a runtime dependency that nothing else provides.',
  },
  {
    name: 'PE',
    test: 'conformance/cases/plan-version-order.case',
    meaning: 'The epoch. It is compared before `PV`, so raising it lets the version go down.',
  },
  {
    name: 'PF',
    test: 'glossary/recipes.test.js',
    meaning: "The recipe's name, version and revision together, as in `bash-4.2-r1`.",
  },
  {
    name: 'PN',
    test: 'glossary/recipes.test.js',
    meaning: "The recipe's name, by default its file's name up to the first underscore.",
  },
  {
    name: 'PR',
    test: 'glossary/recipes.test.js',
    meaning: "The recipe's revision, which is compared after `PV`.",
  },
  {
    name: 'PREFERRED_PROVIDER',
    suffix: '_<name>',
    test: 'conformance/cases/legacy-plan-glossary-providers.case',
    meaning:
      'The recipe to use when several provide the name, as in `PREFERRED_PROVIDER_virtual/kernel = "linux-yocto"`.',
  },
  {
    name: 'PREFERRED_PROVIDERS',
    test: 'conformance/cases/legacy-plan-glossary-providers.case',
    meaning: 'Several `PREFERRED_PROVIDER` choices, each written `NAME:RECIPE`.',
  },
  {
    name: 'PREFERRED_VERSION',
    suffix: '_<recipe>',
    test: 'conformance/cases/plan-preferred-version.case',
    meaning:
      'The version to build. A final `%` matches any ending. If no recipe matches, Bakebox ' +
      'warns and builds the default version.',
  },
  {
    name: 'PROVIDES',
    test: 'conformance/cases/legacy-plan-glossary-providers.case',
    meaning:
      'Names other than `PN` by which `DEPENDS` and the command line can refer to the recipe.',
  },
  {
    name: 'PRSERV_HOST',
    test: 'glossary/pr-service.test.js',
    meaning:
      'The [PR service](servers.md#the-pr-service): `localhost:0` for one kept in `PERSISTENT_DIR`, or `HOST:PORT` ' +
      'for a shared one.',
  },
  {
    name: 'PRSERV_UPSTREAM',
    test: 'glossary/pr-service.test.js',
    meaning:
      'With `PRSERV_HOST = "localhost:0"`: the `HOST:PORT` of an [upstream PR ' +
      'service](servers.md#an-upstream-service).',
  },
  {
    name: 'PV',
    test: 'conformance/cases/plan-version-order.case',
    meaning: "The recipe's version, by default what follows the underscore in its file's name.",
  },
  {
    name: 'RDEPENDS',
    suffix: ':<package>',
    test: 'conformance/cases/legacy-plan-glossary-dependencies.case',
    meaning:
      'The packages that this one needs when it runs, each with an optional version, as in `foo (>= 1.2)`. Their ' +
      'recipes join the build, and one that nothing provides is an error.',
    differs:
      "The operators are `=`, `<`, `>`, `<=` and `>=`. The glossary's `+=` is a misprint for `=`.",
  },
  {
    name: 'REQUIRED_VERSION',
    suffix: '_<recipe>',
    test: 'conformance/cases/plan-required-version.case',
    meaning: 'Like `PREFERRED_VERSION`, but a version that no recipe has is an error.',
  },
  {
    name: 'RPROVIDES',
    suffix: ':<package>',
    test: 'conformance/cases/legacy-plan-glossary-dependencies.case',
    meaning: 'Other names by which runtime dependencies can refer to the package.',
  },
  {
    name: 'RRECOMMENDS',
    suffix: ':<package>',
    test: 'conformance/cases/legacy-plan-glossary-dependencies.case',
    meaning:
      'Optional runtime dependencies, written as in `RDEPENDS`. Some recipe must claim to ' +
      'provide each, but need not actually produce it.',
  },
  {
    name: 'SECTION',
    test: 'glossary/recipes.test.js',
    meaning: "The category of the recipe's packages.",
  },
  {
    name: 'SUMMARY',
    test: 'glossary/recipes.test.js',
    meaning: 'A one-line description, for packages and the bill of materials.',
  },
];
