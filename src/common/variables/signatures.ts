import type { Variable } from './variable.js';

export const SIGNATURES: readonly Variable[] = [
  {
    name: 'BB_BASEHASH_IGNORE_VARS',
    formerly: 'BB_HASHBASE_WHITELIST',
    test: 'conformance/cases/legacy-sig-whitelist-and-flags.case',
    meaning: 'Variables to exclude from every signature, such as the path of the build directory.',
  },
  {
    name: 'BB_HASHCHECK_FUNCTION',
    test: 'conformance/cases/setscene-change-and-revert.case',
    meaning:
      'A Python function that receives the hashes of all tasks with a `_setscene` variant, and ' +
      'returns the tasks to try restoring. If it is unset, none is restored.',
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
    meaning:
      'The folder of `hashserv.db` with `BB_HASHSERVE = "auto"`. By default `PERSISTENT_DIR`.',
  },
  {
    name: 'BB_HASHSERVE_PASSWORD',
    meaning: 'The token of `BB_HASHSERVE_USERNAME`.',
  },
  {
    name: 'BB_HASHSERVE_UPSTREAM',
    meaning:
      'With `BB_HASHSERVE = "auto"`: a server to ask about hashes that the local database ' +
      'lacks.',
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
      'A Python function `(task, taskdependees, notneeded, d)`. It returns true if the restored ' +
      'tasks that depend on `task` do not need it.',
  },
  {
    name: 'BB_SETSCENE_VERIFY_FUNCTION2',
    test: 'glossary/scheduling.test.js',
    meaning:
      'A Python function `(covered, tasknames, fns, d, invalidtasks)`. Given the tasks about to ' +
      'be skipped, it returns those that must run anyway.',
    differs:
      'BitBake has dropped it, and called it after restoring. Here it is called before, so such a task is not ' +
      'restored first.',
  },
  {
    name: 'BB_SIGNATURE_EXCLUDE_FLAGS',
    test: 'conformance/cases/legacy-sig-whitelist-and-flags.case',
    meaning: 'The flags to exclude from signatures. Once it is set, all other flags are included.',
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
      "Which stamps must be older than a task's own for the task to be current. `perfile` (the " +
      'default) checks dependencies in the same recipe, `full` checks all dependencies, and ' +
      '`whitelist` checks all except `BB_STAMP_WHITELIST`.',
  },
  {
    name: 'BB_STAMP_WHITELIST',
    test: 'glossary/scheduling.test.js',
    meaning:
      'Recipes, by any name that they provide, whose newer stamps do not make other recipes run ' +
      'under the `whitelist` policy.',
    differs:
      'The glossary says that these are the stamps that are compared. As in BitBake, they are the ones left out.',
  },
  {
    name: 'BB_TASKHASH',
    test: 'conformance/cases/setscene-restore.case',
    meaning: "Set by Bakebox to the running task's signature.",
  },
  {
    name: 'STAMP',
    test: 'glossary/scheduling.test.js',
    meaning:
      "The path prefix of the recipe's stamp files. The task's name and signature follow it. " +
      'Deleting a stamp makes its task run again.',
  },
  {
    name: 'STAMPCLEAN',
    test: 'glossary/scheduling.test.js',
    meaning:
      'Like `STAMP`, with wildcards. When a task runs, its old stamps that match, such as ' +
      "another version's, are removed.",
  },
];
