import type { Variable } from './variable.js';

export const TASKS: readonly Variable[] = [
  {
    name: 'BB_SETSCENE_ENFORCE',
    test: 'openembedded/enforcement.test.js',
    meaning:
      '`1` makes a build restore what it can and run nothing. A task that would have to run is an error.',
  },
  {
    name: 'BB_SETSCENE_ENFORCE_IGNORE_TASKS',
    formerly: 'BB_SETSCENE_ENFORCE_WHITELIST',
    test: 'openembedded/enforcement.test.js',
    meaning:
      'Tasks that `BB_SETSCENE_ENFORCE` skips without an error, as `RECIPE:TASK` with ' +
      'wildcards. `%` stands for each target.',
  },
  {
    name: 'B',
    test: 'conformance/cases/run-dirs.case',
    meaning: 'The folder in which the recipe is compiled.',
    differs:
      'The glossary says that every function starts there. In both tools, a task starts in the ' +
      'last of its `[dirs]`, or else in `TOPDIR`.',
  },
  {
    name: 'BB_CURRENTTASK',
    test: 'conformance/cases/run-task-context.case',
    meaning: "Set by Bakebox to the running task's name, without `do_`.",
  },
  {
    name: 'BB_DEFAULT_UMASK',
    test: 'glossary/examples.test.js',
    meaning: 'The octal mask for tasks with no `[umask]`. By default `022`.',
  },
  {
    name: 'BB_DISKMON_DIRS',
    test: 'run/disk-monitor.test.js',
    meaning:
      'Rules for the [disk monitor](disk-monitor.md), each written `ACTION,PLACE,SPACE,INODES`.',
    differs:
      'The glossary reads an amount with no `K`, `M` or `G` as kilobytes. As in BitBake, it is bytes.',
  },
  {
    name: 'BB_DISKMON_WARNINTERVAL',
    test: 'run/disk-monitor.test.js',
    meaning:
      '`SPACE,INODES`: how much more must be used up before a `WARN` rule warns again. By default `50M,5K`.',
    differs:
      'The glossary says both that `WARN` requires it and that it has a default. The default ' +
      'applies.',
  },
  {
    name: 'BB_FILENAME',
    test: 'conformance/cases/run-task-context.case',
    meaning: "Set by Bakebox to the running task's recipe file.",
  },
  {
    name: 'BB_LOGFMT',
    test: 'conformance/cases/run-log-and-script-names.case',
    meaning: "The name of a task's log in `T`. By default `log.{task}.{pid}`.",
  },
  {
    name: 'BB_NICE_LEVEL',
    test: 'glossary/tasks.test.js',
    meaning: 'The nice level of Bakebox and of its tasks. Without privileges it can only go up.',
  },
  {
    name: 'BB_NUMBER_THREADS',
    test: 'glossary/scheduling.test.js',
    meaning: 'At most this many tasks run at once. By default, one for each core.',
  },
  {
    name: 'BB_RUNFMT',
    test: 'conformance/cases/run-log-and-script-names.case',
    meaning:
      "The name of a function's script in `T`, with `{func}`, `{task}`, `{taskfunc}` and `{pid}`.",
    differs:
      'The glossary gives the default as `run.{task}.{pid}`. As in BitBake, it is `run.{func}.{pid}`.',
  },
  {
    name: 'BB_RUNTASK',
    test: 'conformance/cases/run-task-context.case',
    meaning: "Set by Bakebox to the running task's name, with `do_`.",
  },
  {
    name: 'BB_SCHEDULER',
    test: 'glossary/scheduling.test.js',
    meaning:
      'Which ready task starts next. `chain` (the default) picks the head of the longest chain, ' +
      "by recorded times. `completion` (the built-in layer's choice) ranks whole recipes that " +
      'way, and finishes one before starting another. `speed` picks the task that the most ' +
      'others depend on. `basic` keeps the planned order. A name from `BB_SCHEDULERS` also ' +
      'works.',
  },
  {
    name: 'BB_SCHEDULERS',
    test: 'glossary/scheduling.test.js',
    meaning:
      'Further schedulers, as `MODULE.CLASS`. Each derives from `bb.runqueue.RunQueueScheduler` and has a `name`. ' +
      "Its module goes in a layer's `lib/`.",
  },
  {
    name: 'BB_TASK_IONICE_LEVEL',
    test: 'glossary/tasks.test.js',
    meaning:
      "A task's disk priority, as `CLASS.PRIORITY`: class 2 with 0 (highest) to 7 (lowest), or " +
      'class 3 for idle time only. It needs an I/O scheduler with priorities, such as BFQ.',
    differs: 'Class 1 needs privileges, which containers do not have.',
  },
  {
    name: 'BB_TASK_NICE_LEVEL',
    test: 'glossary/tasks.test.js',
    meaning:
      "A task's nice level, in place of `BB_NICE_LEVEL`. Use a `task-NAME` override to set it for one task.",
  },
  {
    name: 'BB_WORKERCONTEXT',
    test: 'conformance/cases/run-task-context.case',
    meaning: 'Set by Bakebox to `1` in a task, and unset while recipes are parsed.',
  },
  {
    name: 'BUILDNAME',
    test: 'glossary/tasks.test.js',
    meaning: "The build's name. By default the time at which it began, as `YYYYMMDDhhmmss` in UTC.",
  },
  {
    name: 'FAKEROOT',
    test: 'glossary/tasks.test.js',
    meaning:
      'A command that wraps each `fakeroot` shell function. To cover Python functions too, use ' +
      '`FAKEROOTCMD`.',
  },
  {
    name: 'FAKEROOTBASEENV',
    test: 'glossary/tasks.test.js',
    meaning: 'Words of the form `NAME=VALUE` for the environment that `FAKEROOTCMD` starts in.',
  },
  {
    name: 'FAKEROOTCMD',
    test: 'glossary/tasks.test.js',
    meaning:
      'The command that each `fakeroot` task runs under, such as `fakeroot` or `pseudo`. With `fakeroot -i FILE -s ' +
      'FILE`, owners last from one task to the next.',
    differs: 'BitBake starts it once for a build. Here it starts once for each task.',
  },
  {
    name: 'FAKEROOTDIRS',
    test: 'glossary/tasks.test.js',
    meaning: 'Folders to create before a `fakeroot` task runs.',
  },
  {
    name: 'FAKEROOTENV',
    test: 'glossary/tasks.test.js',
    meaning: 'Words of the form `NAME=VALUE` that `fakeroot` tasks export.',
  },
  {
    name: 'FAKEROOTNOENV',
    test: 'glossary/tasks.test.js',
    meaning: 'Words of the form `NAME=VALUE` that tasks without `fakeroot` export.',
  },
  {
    name: 'T',
    test: 'conformance/cases/run-log-and-script-names.case',
    meaning: "The folder for a recipe's task logs, run scripts and `log.task_order`.",
  },
];
