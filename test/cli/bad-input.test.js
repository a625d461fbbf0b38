// Odd files, names and streams get a clear message or do no harm.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const KAS = 'header: {version: 14}\n';

function refused(t, { code, stderr }, pattern) {
  t.is(code, 1, stderr);
  t.regex(stderr, pattern);
  t.notRegex(stderr, /internal error|^ {4}at |call stack/m);
}

for (const [file, recipe = ''] of [
  ['recipes/other.bb'],
  ['recipes/app.bbappend'],
  ['recipes/app.inc', 'include app.inc\n'],
  ['recipes/conf/layer.conf'],
  ['bakebox.yaml'],
  ['bakebox.lock'],
]) {
  executorTest(`a FIFO as ${file} is refused`, async (t) => {
    const rig = Rig.project(t, { 'recipes/app.bb': recipe });
    rig.remove(file);
    fs.mkdirSync(path.dirname(rig.path(file)), { recursive: true });
    execFileSync('mkfifo', [rig.path(file)]);
    refused(t, await rig.run('build', '-n', 'app'), new RegExp(`${file}: this is a named pipe`));
  });
}

executorTest('a FIFO as a source is refused', async (t) => {
  const rig = Rig.project(t, { 'recipes/app.bb': 'SRC_URI = "file://pipe"\n' });
  execFileSync('mkfifo', [rig.path('recipes/pipe')]);
  refused(t, await rig.run('build', 'app'), /pipe is a FIFO/);
});

executorTest('a name that is not UTF-8 matters only in the path of a recipe', async (t) => {
  const rig = Rig.project(t, { 'recipes/app.bb': '' });
  const latin1 = (name) =>
    Buffer.concat([Buffer.from(rig.path('recipes')), Buffer.from(`/${name}`, 'latin1')]);
  fs.mkdirSync(latin1('café/data'), { recursive: true });
  await rig.succeed('build', '-n', 'app');
  fs.writeFileSync(latin1('café/data/other.bb'), '');
  refused(t, await rig.run('build', '-n', 'app'), /other\.bb: .* is not valid UTF-8/);
});

executorTest('a recipe that a wildcard finds in such a folder is not passed over', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/app.bb': '',
    'conf/local.conf': 'BBFILES += "${TOPDIR}/more/*/*/*.bb"\n',
  });
  const latin1 = (name) => Buffer.concat([Buffer.from(rig.root), Buffer.from(name, 'latin1')]);
  fs.mkdirSync(latin1('/more/café/other'), { recursive: true });
  await rig.succeed('build', '-n', 'app');
  fs.writeFileSync(latin1('/more/café/other/other.bb'), '');
  refused(t, await rig.run('build', '-n', 'app'), /other\.bb: .* is not valid UTF-8/);
  rig.append('conf/local.conf', 'BBMASK = "/more/caf"\n');
  await rig.succeed('build', '-n', 'app');
});

const levels = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`);
const DEEP = `${'['.repeat(20_000)}${']'.repeat(20_000)}`;

for (const [what, file, text, pattern] of [
  ['a NUL', 'bakebox.yaml', 'version: 1\nlayers: ["./a\\0"]\n', /yaml:2:10: .* NUL/],
  ['deep nesting', 'bakebox.yaml', `version: 1\nlayers: ${DEEP}\n`, /yaml:2:\d+: .* nested/],
  ['deep nesting', 'bakebox.lock', `version: 1\nimages: ${DEEP}\n`, /lock:2:\d+: .* nested/],
  ['an alias bomb', 'kas.yml', `${KAS}a0: &a0 []\n${levels.join('\n')}\n`, /yml:\d+:\d+: .* alias/],
]) {
  executorTest(`${what} in ${file} is refused`, async (t) => {
    const rig = Rig.project(t, { [file]: text });
    refused(t, await rig.run('build', '-n', file === 'kas.yml' ? file : 'app'), pattern);
  });
}

executorTest('a full standard output gives one error', async (t) => {
  const through = ['sh', '-c', 'exec "$@" >/dev/full', 'sh'];
  const rig = Rig.project(t, { 'recipes/app.bb': '' }, { through });
  for (const args of [['--help'], ['getvar', 'TOPDIR'], ['build', 'app']]) {
    const result = await rig.run(...args);
    refused(t, result, /cannot write to standard output: ENOSPC/);
    t.is(result.stderr.match(/ERROR/g).length, 1);
  }
});

executorTest('a huge line of output is cut short, except in the log', async (t) => {
  const rig = Rig.project(t, {
    'recipes/app.bb': `do_compile() {
    head -c 100000000 /dev/zero | tr '\\0' x
    echo; echo next line; false
}\n`,
  });
  const result = await rig.run('build', '-v', 'app');
  t.is(result.code, 1);
  t.true(result.stdout.includes('x... [cut short]\n'));
  t.true(result.stdout.includes('\nnext line\n'));
  t.true(result.stderr.length < 10_000);
  t.true(fs.statSync(/log: (.*)/.exec(result.stderr)[1]).size > 100_000_000);
});
