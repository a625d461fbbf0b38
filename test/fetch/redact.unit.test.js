import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { redactCredentials } from '../../dist/common/redact.js';

const HIDDEN = {
  'https://me:p@ss@host/a': 'https://me:***@host/a',
  'ftp://me:pa/ss@host/a': 'ftp://me:***@host/a',
  'https://token@host/a': 'https://***@host/a',
  'git://token@host/a;protocol=https;branch=b': 'git://***@host/a;protocol=https;branch=b',
  'svn://host/a;user=me;pswd=pass;module=m': 'svn://host/a;user=me;pswd=***;module=m',
  'https://host/a?ref=1&Private_Token=abc': 'https://host/a?ref=1&Private_Token=***',
  ':pserver:me:pass@host:/cvs': ':pserver:me:***@host:/cvs',
};
const KEPT = [
  'git://git@host/a;protocol=ssh',
  'https://host:8443/@scope/a',
  'file://getty@.service',
  'gomod://h/a@v1',
];
const input = [...Object.keys(HIDDEN), ...KEPT].join('\n');
const expected = [...Object.values(HIDDEN), ...KEPT].join('\n');

test('the engine hides credentials and nothing else', (t) => {
  t.is(redactCredentials(input), expected);
});

test('the fetcher hides the same', (t) => {
  const script =
    'import sys; from bb.fetch2.redact import redact; sys.stdout.write(redact(sys.stdin.read()))';
  const cwd = fileURLToPath(new URL('../../src/python', import.meta.url));
  t.is(execFileSync('python3', ['-B', '-c', script], { cwd, input, encoding: 'utf8' }), expected);
});
