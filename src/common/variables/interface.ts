import type { Variable } from './variable.js';

export const INTERFACE: readonly Variable[] = [
  {
    name: 'BB_CONSOLELOG',
    test: 'glossary/logging.test.js',
    meaning:
      "A file that receives all of a build's messages, even with `-q`. `console-latest.log` " +
      'beside it links to the newest one.',
  },
  {
    name: 'BBDEBUG',
    test: 'commands/bitbake.test.js',
    meaning: 'In the environment: the level of debug messages, to which each `-D` adds one.',
  },
  {
    name: 'BB_ENV_PASSTHROUGH',
    formerly: 'BB_ENV_WHITELIST',
    test: 'conformance/cases/conf-env-replace-and-preserve.case',
    meaning:
      'In the environment: the environment variables that metadata can see, replacing the ' +
      'default list (`BBPATH`, `HOME`, `PATH` and a few more). With the built-in layer the ' +
      'default list is empty.',
  },
  {
    name: 'BB_ENV_PASSTHROUGH_ADDITIONS',
    formerly: 'BB_ENV_EXTRAWHITE',
    test: 'conformance/cases/conf-env-passthrough.case',
    meaning: 'In the environment: more environment variables that metadata can see.',
  },
  {
    name: 'BBINCLUDELOGS',
    test: 'conformance/cases/run-failure-log.case',
    meaning: "If set, a failed task's log is printed with its error.",
  },
  {
    name: 'BBINCLUDELOGS_LINES',
    test: 'conformance/cases/run-failure-log.case',
    meaning: "How many lines to print from the end of a failed task's log.",
  },
  {
    name: 'BB_LOGCONFIG',
    test: 'glossary/logging.test.js',
    meaning: 'A JSON or YAML file that [configures logging](commands.md#logs).',
  },
  {
    name: 'BB_ORIGENV',
    test: 'conformance/cases/conf-env-passthrough.case',
    meaning:
      'Set by Bakebox to a datastore of its whole original environment. With the built-in layer ' +
      'it holds only the variables that were passed through.',
  },
  {
    name: 'BB_PRESERVE_ENV',
    test: 'conformance/cases/conf-env-replace-and-preserve.case',
    meaning: 'In the environment: if set, metadata can see every environment variable.',
  },
  {
    name: 'BBSERVER',
    test: 'glossary/server.test.js',
    meaning:
      'In the environment: use the [memory-resident server](commands.md#the-server), and start it if need be. ' +
      "`auto` or `localhost:PORT` means the project's own socket; a path names another.",
    differs:
      "BitBake's server can listen on the network. Bakebox's has only a private Unix socket.",
  },
  {
    name: 'BB_SERVER_TIMEOUT',
    test: 'glossary/server.test.js',
    meaning:
      'Seconds without a command after which the server exits; `-1` for never. By default 600. Setting it, in the ' +
      'environment or the configuration, also starts the server.',
  },
  {
    name: 'BB_VERBOSE_LOGS',
    test: 'glossary/tasks.test.js',
    meaning: 'With `1`, shell tasks trace their commands, and their output is shown live.',
  },
  {
    name: 'BITBAKE_UI',
    test: 'commands/bitbake.test.js',
    meaning:
      'In the environment: the user interface of `bakebox bitbake`, unless `-u` names one: `knotty` (the default), ' +
      '`plain`, `teamcity` or `json`.',
    differs: 'There is no `ncurses`, `taskexp` or `toasterui`.',
  },
];
