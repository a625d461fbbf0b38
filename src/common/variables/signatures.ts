import type { Variable } from './variable.js';

export const SIGNATURES: readonly Variable[] = [
  {
    name: 'BB_BASEHASH_IGNORE_VARS',
    formerly: 'BB_HASHBASE_WHITELIST',
    test: 'conformance/cases/legacy-sig-whitelist-and-flags.case',
    meaning:
      'Variables that are no part of any signature, such as the path of the build directory.',
  },
  {
    name: 'BB_HASHCHECK_FUNCTION',
    test: 'conformance/cases/setscene-change-and-revert.case',
    meaning:
      'A Python function that is given the hashes of all tasks with a `_setscene` variant, and returns those worth ' +
      'trying to restore. Unset, none is tried.',
  },
  {
    name: 'BB_HASHSERVE',
    test: 'signatures/handlers.test.js',
    meaning:
      'The [hash equivalence](servers.md#hash-equivalence) server: `auto` for a database in ' +
      '`PERSISTENT_DIR`, or its address.',
  },
  {
    name: 'BB_HASHSERVE_DB_DIR',
    meaning: 'Where `auto` keeps `hashserv.db`, in place of `PERSISTENT_DIR`.',
  },
  {
    name: 'BB_HASHSERVE_PASSWORD',
    meaning: 'The token of `BB_HASHSERVE_USERNAME`.',
  },
  {
    name: 'BB_HASHSERVE_UPSTREAM',
    meaning: 'A server that `auto` asks about hashes that it does not know.',
  },
  {
    name: 'BB_HASHSERVE_USERNAME',
    meaning:
      "The [login](servers.md#logins-proxies-and-certificates) that OpenEmbedded's signature handler gives to " +
      '`BB_HASHSERVE`.',
  },
  {
    name: 'BB_SETSCENE_DEPVALID',
    test: 'conformance/cases/setscene-depvalid.case',
    meaning:
      'A Python function `(task, taskdependees, notneeded, d)`. If it returns true, the restored tasks that depend ' +
      'on `task` do without it.',
  },
  {
    name: 'BB_SETSCENE_VERIFY_FUNCTION2',
    test: 'glossary/scheduling.test.js',
    meaning:
      'A Python function `(covered, tasknames, fns, d, invalidtasks)`. It returns those of the tasks about to be ' +
      'passed over that must run all the same.',
    differs:
      'BitBake has dropped it, and called it after restoring. Here it is called before, so such a task is not ' +
      'restored first.',
  },
  {
    name: 'BB_SIGNATURE_EXCLUDE_FLAGS',
    test: 'conformance/cases/legacy-sig-whitelist-and-flags.case',
    meaning: 'The flags that are no part of signatures. Once it is set, all other flags are.',
  },
  {
    name: 'BB_SIGNATURE_HANDLER',
    test: 'signatures/handlers.test.js',
    meaning:
      'How signatures are made and stamps named: `noop`, `basic`, `basichash`, or the `name` of a class that ' +
      'metadata derives from `bb.siggen.SignatureGenerator`.',
  },
  {
    name: 'BB_STAMP_POLICY',
    test: 'glossary/scheduling.test.js',
    meaning:
      "Which stamps must be older than a task's own for it to be current: `perfile` (the default) for those of its " +
      'recipe, `full` for those of all its dependencies, or `whitelist` for all but those of `BB_STAMP_WHITELIST`.',
  },
  {
    name: 'BB_STAMP_WHITELIST',
    test: 'glossary/scheduling.test.js',
    meaning:
      'The recipes, by any name that they provide, whose stamps the `whitelist` policy does not hold against other ' +
      'recipes.',
    differs:
      'The glossary says that these are the stamps that are compared. As in BitBake, they are the ones left out.',
  },
  {
    name: 'BB_TASKHASH',
    test: 'conformance/cases/setscene-restore.case',
    meaning: "Set by the engine to the running task's signature.",
  },
  {
    name: 'STAMP',
    test: 'glossary/scheduling.test.js',
    meaning:
      "The start of the path of the recipe's stamps; the task's name and signature follow. Deleting a stamp makes " +
      'its task run again.',
  },
  {
    name: 'STAMPCLEAN',
    test: 'glossary/scheduling.test.js',
    meaning:
      'Like `STAMP`, with wildcards. When a task runs, the stamps that it left under any matching name, such as ' +
      "another version's, are removed.",
  },
];
