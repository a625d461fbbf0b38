import type { Variable } from './variable.js';

export const INTERFACE: readonly Variable[] = [
  {
    name: 'BB_CONSOLELOG',
    test: 'glossary/logging.test.js',
    meaning:
      "A file that gets all of a build's messages, whatever `-q` hides. `console-latest.log` beside it links to the " +
      'newest.',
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
      'In the environment: the variables that enter the datastore, in place of the usual `BBPATH`, `HOME`, `PATH` ' +
      'and a few more. With the built-in layer none enters unless it is listed.',
  },
  {
    name: 'BB_ENV_PASSTHROUGH_ADDITIONS',
    formerly: 'BB_ENV_EXTRAWHITE',
    test: 'conformance/cases/conf-env-passthrough.case',
    meaning: 'In the environment: further variables that enter the datastore.',
  },
  {
    name: 'BBINCLUDELOGS',
    test: 'conformance/cases/run-failure-log.case',
    meaning: "If set, a failed task's log is printed with its error.",
  },
  {
    name: 'BBINCLUDELOGS_LINES',
    test: 'conformance/cases/run-failure-log.case',
    meaning: 'Only this many lines from the end of that log are printed.',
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
      'Set by the engine to a datastore of the whole environment that Bakebox was started in. With the built-in ' +
      'layer it holds only what was let through.',
  },
  {
    name: 'BB_PRESERVE_ENV',
    test: 'conformance/cases/conf-env-replace-and-preserve.case',
    meaning: 'In the environment: if set, every variable enters the datastore.',
  },
  {
    name: 'BBSERVER',
    test: 'glossary/server.test.js',
    meaning:
      'In the environment: use the [memory-resident server](commands.md#the-server), and start it if need be. ' +
      "`auto` or `localhost:PORT` means the project's own socket; a path names another.",
    differs:
      "BitBake's server can listen on the network. This one has only a Unix socket that its user alone can open.",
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
    meaning: 'With `1`, shell tasks trace their commands, and their output is shown as it comes.',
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
