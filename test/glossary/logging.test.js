import fs from 'node:fs';
import test from 'ava';
import { readLogConfig } from '../../dist/ui/log/config-file.js';
import { defaultConfig } from '../../dist/ui/log/config.js';
import { formatterFor } from '../../dist/ui/log/formatter.js';
import { LogRouter } from '../../dist/ui/log/router.js';
import { BASE, recipes } from '../commands/fixtures.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const FILES = {
  ...BASE,
  ...recipes({
    'app_1.0': `python () {
    import logging
    logging.getLogger("BitBake.Mine").debug("while parsing")
}
python do_compile() {
    import logging
    logging.getLogger("BitBake.Mine.Part").debug("mine in a task")
    logging.getLogger("BitBake.Other").debug("other in a task")
    bb.note("a note")
    bb.warn("a warning")
}
do_compile[nostamp] = "1"`,
  }),
};

executorTest('BB_CONSOLELOG gets all that the console would, even with -q', async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...FILES,
    'conf/local.conf': 'BB_CONSOLELOG = "${TMPDIR}/log/first.log"\n',
  });
  t.notRegex((await rig.succeed('bitbake', '-q', 'app')).stdout, /Tasks Summary/);
  t.regex(
    rig.read('tmp/log/first.log'),
    /WARNING: app-1\.0-r0 do_compile: a warning\n[^]*Tasks Summary/,
  );
  rig.write({ 'conf/local.conf': 'BB_CONSOLELOG = "${TMPDIR}/log/second.log"\n' });
  await rig.run('build', 'absent');
  t.is(fs.readlinkSync(rig.path('tmp/log/console-latest.log')), 'second.log');
  t.regex(rig.read('tmp/log/console-latest.log'), /ERROR: Nothing PROVIDES 'absent'/);
});

executorTest('BB_LOGCONFIG in JSON adds files and loggers, and -l shows one domain', async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...FILES,
    'conf/local.conf': 'BB_LOGCONFIG = "logging.json"\nNEEDS_PYTHON := "${@os.getpid() > 0}"\n',
    'mine.log': 'from an earlier build\n',
    'logging.json': JSON.stringify(
      {
        version: 1,
        formatters: { named: { format: '%(name)s/%(levelname)s/%(message)s' } },
        handlers: {
          mine: {
            class: 'logging.FileHandler',
            filename: 'mine.log',
            mode: 'w',
            formatter: 'named',
          },
          warnings: {
            class: 'logging.FileHandler',
            filename: 'warnings.log',
            level: 'WARNING',
            formatter: 'BitBake.logfileFormatter',
          },
        },
        loggers: {
          'BitBake.Mine': { level: 'DEBUG', handlers: ['mine'] },
          BitBake: { handlers: ['warnings'] },
        },
      },
      null,
      '\t',
    ),
  });
  const { stdout } = await rig.succeed('bitbake', '-l', 'Other', 'app');
  t.regex(
    rig.read('mine.log'),
    /^BitBake\.Mine\/DEBUG\/.*while parsing\n[^]*BitBake\.Mine\.Part\/DEBUG\/.*mine in a task\n$/,
  );
  t.is(rig.read('warnings.log'), 'WARNING: app-1.0-r0 do_compile: a warning\n');
  t.regex(stdout, /DEBUG: .*other in a task\nWARNING: .*a warning/);
  t.notRegex(stdout, /mine in a task|a note/);
});

executorTest('BB_LOGCONFIG in YAML can replace the whole default', async (t) => {
  const rig = Rig.buildDirectory(t, {
    ...FILES,
    'conf/local.conf': 'BB_LOGCONFIG = "${TOPDIR}/logging.yaml"\n',
    'logging.yaml': `version: 1
bitbake_merge: false
formatters: { terse: { format: "{levelno}> {message}", style: "{" } }
handlers: { out: { class: logging.StreamHandler, stream: "ext://sys.stderr", formatter: terse } }
loggers: { BitBake: { level: WARNING, handlers: [out] } }
`,
  });
  const { stdout, stderr } = await rig.succeed('bitbake', 'app');
  t.is(stderr, '30> app-1.0-r0 do_compile: a warning\n');
  t.notRegex(stdout, /Tasks Summary/);
});

const DEFAULT = defaultConfig({ threshold: 20, quiet: 0 });

async function routed(t, text, records) {
  const rig = new Rig(t, { 'log.yaml': `version: 1\n${text}` });
  let shown = '';
  const show = (line) => (shown += line);
  const router = new LogRouter(
    await readLogConfig(rig.path('log.yaml'), undefined, DEFAULT),
    { out: show, err: show },
    rig.root,
  );
  for (const [logger, level, message] of records)
    router.route({ logger, level, text: message, time: 0, fromTask: false });
  router.close();
  return { rig, shown };
}

test('loggers merge, replace, filter and stop propagating', async (t) => {
  const { shown } = await routed(
    t,
    `
filters: { below: { "()": bb.msg.LogFilterLTLevel, level: ERROR } }
loggers:
  BitBake.Loud: { level: VERBOSE, handlers: [BitBake.verbconsole], filters: [below] }
  BitBake.Mute: { propagate: false }`,
    [
      ...[
        [19, 'a'],
        [20, 'b'],
        [10, 'c'],
        [40, 'd'],
      ].map((rest) => ['BitBake.Loud', ...rest]),
      ['BitBake.Mute', 30, 'e'],
    ],
  );
  t.is(shown, 'NOTE: a\nNOTE: b\n');
  const replaced = await routed(
    t,
    'loggers: { BitBake: { bitbake_merge: false, level: NOTE, handlers: [BitBake.errconsole] } }',
    [
      ['BitBake', 30, 'a'],
      ['BitBake', 40, 'b'],
    ],
  );
  t.is(replaced.shown, 'ERROR: b\n');
});

test('a rotating log keeps its backups', async (t) => {
  const { rig } = await routed(
    t,
    `
handlers: { file: { class: logging.handlers.RotatingFileHandler, filename: r.log, maxBytes: 8, backupCount: 2 } }
root: { handlers: [file] }`,
    ['first', 'second', 'third', 'fourth'].map((text) => ['BitBake', 20, text]),
  );
  t.deepEqual(
    ['r.log', 'r.log.1', 'r.log.2'].map((name) => rig.read(name)),
    ['fourth\n', 'third\n', 'second\n'],
  );
  t.false(rig.exists('r.log.3'));
});

test("formatters take Python's fields, widths and dates", (t) => {
  const record = {
    logger: 'BitBake',
    level: 20,
    text: '%(name)s',
    time: new Date(2020, 1, 3, 4, 5, 6, 7).getTime(),
  };
  t.is(
    formatterFor({ format: '%(asctime)s %(levelname)-6s|%(levelno)03d%% %(message)s' })(record),
    '2020-02-03 04:05:06,007 NOTE  |020% %(name)s',
  );
  t.is(
    formatterFor({ format: '$asctime ${name}', style: '$', datefmt: '%d %b %H:%M' })(record),
    '03 Feb 04:05 BitBake',
  );
});

test('a mistake in the file is shown with its line', async (t) => {
  for (const [text, message] of [
    ['handlers: { h: { class: my.Handler } }', /no handler class named my\.Handler/],
    ['handlers: { h: { class: logging.FileHandler } }', /names no file/],
    ['loggers: { BitBake: { handlers: [absent] } }', /no handler named absent/],
    ['loggers: { BitBake: { level: LOUD } }', /no level named LOUD/],
    ['logers: {}', /unknown key "logers"/],
  ])
    t.is((await t.throwsAsync(routed(t, text, []), { message })).diagnostic.position.line, 2);
});
