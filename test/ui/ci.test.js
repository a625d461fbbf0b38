import { execFileSync } from 'node:child_process';
import test from 'ava';
import { annotator, defused } from '../../dist/ui/annotations.js';
import { jsonLines } from '../../dist/ui/interfaces.js';
import { JUnitReport } from '../../dist/ui/junit.js';
import { eventsOf, HOSTILE } from '../report/builds.js';
import { programTest } from '../support/engine.js';

const SHOWN = HOSTILE.replace('\x1b', '\\x1b').replace('\x07', '\\x07').replace('\x9b', '\\x9b');
const READ_XML = `import json, sys, xml.etree.ElementTree as T
print(json.dumps([{'tag': e.tag, 'text': (e.text or '').strip(), **e.attrib} for e in T.parse(sys.stdin.buffer).iter()]))`;

function junit(events) {
  const report = new JUnitReport();
  for (const event of events) report.onEvent(event);
  const elements = JSON.parse(execFileSync('python3', ['-c', READ_XML], { input: report.xml() }));
  return (wanted) => elements.filter(({ tag }) => tag === wanted);
}

const failing = (error) =>
  eventsOf(
    [
      ['zlib:do_install', 'restored', [], { startMs: 0, durationMs: 250 }],
      [
        `${HOSTILE}:do_compile`,
        'failed',
        [0],
        { startMs: 250, durationMs: 1000, node: 'worker-1', error, file: '/project/a,b.bb' },
      ],
      [`${HOSTILE}:do_install`, 'skipped', [1], { due: 'unreached' }],
    ],
    1300,
  );

programTest('python3')('JUnit has a case for each task, whatever its log holds', (t) => {
  const all = junit(
    failing({ code: 'task', message: 'it broke', details: [`| ${HOSTILE}\0\uFFFF\uD800`] }),
  );
  t.like(all('testsuites'), [
    { tests: '3', failures: '1', errors: '0', skipped: '1', time: '1.250' },
  ]);
  t.deepEqual(
    all('testcase').map(({ classname, name }) => [classname, name]),
    [
      ['zlib', 'do_install'],
      [SHOWN, 'do_compile'],
      [SHOWN, 'do_install'],
    ],
  );
  t.like(all('failure'), [
    { message: 'it broke', text: `it broke\n  | ${SHOWN}\\x00\uFFFD\uFFFD` },
  ]);
  t.like(
    all('property').find(({ name }) => name === 'node'),
    { value: 'worker-1' },
  );
});

programTest('python3')('JUnit does not pass a build that never began or never ended', (t) => {
  const error = {
    type: 'message',
    level: 'error',
    diagnostic: { code: 'syntax', message: 'unparsed line' },
  };
  t.like(junit([error])('error'), [{ type: 'syntax', text: 'unparsed line' }]);
  t.like(junit(failing(undefined).slice(0, 3))('testsuites'), [{ tests: '2', errors: '1' }]);
});

test('annotations name the file in the checkout, and each is one line', (t) => {
  const lines = [];
  const annotate = annotator((line) => lines.push(line), '/project');
  const warning = (file) => ({
    type: 'message',
    level: 'warning',
    diagnostic: { code: 'x', message: 'odd', position: { file, line: 3 } },
  });
  [warning('/project/conf/a.conf'), warning('/elsewhere/b.conf')].forEach(annotate);
  failing({ code: 'task', message: '100%\n::add-mask::x ##[group]\x1b[2J' }).forEach(annotate);
  t.deepEqual(lines, [
    '::warning file=conf/a.conf,line=3,title=Bakebox::odd\n',
    '::warning title=Bakebox::/elsewhere/b.conf:3: odd\n',
    `::error file=a%2Cb.bb,title=${SHOWN}%3Ado_compile failed on worker-1::100%25%0A:\\:add-mask::x ##\\[group]\\x1b[2J\n`,
  ]);
  t.is(defused('std::vector\n \t::stop-commands::x\n'), 'std::vector\n \t:\\:stop-commands::x\n');
});

test('an event is one line of JSON with no control in it', (t) => {
  const lines = [];
  const message = `${HOSTILE}\n\u2028##[error]`;
  jsonLines((line) => lines.push(line))({ type: 'message', message });
  t.like(
    lines.map((line) => JSON.parse(line)),
    [{ type: 'format', version: 1 }, { message }],
  );
  t.notRegex(lines[1].trimEnd(), /\p{Cc}|\u2028|##\[/u);
});
