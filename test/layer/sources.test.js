import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import { gzipSync } from 'node:zlib';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { installed, labels, listen, recording, writeArchive } from './support.js';

const patch = (file, from, to, end = '\n') =>
  [`--- a/${file}`, `+++ b/${file}`, '@@ -1 +1 @@', `-${from}`, `+${to}`, ''].join(end);

/**
 * Recipes by name, each with SRC_URI, what else it says, the commands to run in ${B}, and what
 * those must print.
 */
const LAYOUTS = {
  loose: [
    'file://note.txt file://tree file://sub/deep.txt',
    '',
    'cat note.txt tree/leaf sub/deep.txt; pwd',
    'note\nleaf\ndeep\n/bakebox/work/sources/loose-1.0',
  ],
  elsewhere: [
    'file://note.txt file://tree',
    '',
    'cat ${UNPACKDIR}/note.txt ${WORKDIR}/tree/leaf',
    'note\nleaf',
  ],
  renamed: [
    'file://odd.tar.gz file://note.txt file://a.txt',
    '',
    'cat a.txt note.txt ${UNPACKDIR}/a.txt ${WORKDIR}/note.txt ${UNPACKDIR}/Odd_Name/a.txt',
    'one\nnote\nlocal\nnote\none',
  ],
  flat: ['file://flat.tar.gz', '', 'ls', 'temp\nx.txt'],
  stripped: [
    'file://odd.tar.gz;striplevel=1 file://a.txt;subdir=${BP}',
    '',
    'cat a.txt sub/b.txt',
    'local\nb',
  ],
  below: ['file://note.txt;subdir=doc', '', 'cat doc/note.txt', 'note'],
  second: [
    'file://flat.tar.gz;subdir=${BP}/vendor file://odd.tar.gz',
    '',
    'cat a.txt vendor/x.txt',
    'one\nx',
  ],
  workdir: [
    'file://note.txt',
    'S = "${WORKDIR}"',
    'cat note.txt ${UNPACKDIR}/note.txt; pwd',
    'note\nnote\n/bakebox/work',
  ],
  older: [
    'file://odd.tar.gz file://note.txt',
    'S = "${WORKDIR}/Odd_Name"',
    'cat a.txt ../note.txt',
    'one\nnote',
  ],
  unpackdir: ['file://note.txt file://tree', 'S = "${UNPACKDIR}"', 'ls', 'note.txt\ntree'],
  directory: [
    'file://tree',
    'S = "${UNPACKDIR}/tree"\nB = "${WORKDIR}/build"',
    'ls ${S}; pwd',
    'leaf\n/bakebox/work/build',
  ],
  inplace: ['', 'S = "${THISDIR}/files/tree"\nB = "${WORKDIR}/build"', 'cat ${S}/leaf', 'leaf'],
  patched: [
    'file://odd.tar.gz file://one.patch file://two.diff.gz file://deep.patch;patchdir=sub;striplevel=2 ' +
      'file://never.patch;apply=no file://forced;apply=yes file://dos.patch',
    '',
    'cat a.txt sub/b.txt dos.txt; ls',
    'four\nB\nDOS\r\na.txt\ndos.txt\nnever.patch\nsub',
  ],
};

function project(t, recipes) {
  const rig = Rig.project(t, {
    'recipes/files/note.txt': 'note\n',
    'recipes/files/a.txt': 'local\n',
    'recipes/files/tree/leaf': 'leaf\n',
    'recipes/files/sub/deep.txt': 'deep\n',
    'recipes/files/one.patch': patch('a.txt', 'one', 'two'),
    'recipes/files/two.diff.gz': gzipSync(patch('a.txt', 'two', 'three')),
    'recipes/files/forced': patch('a.txt', 'three', 'four'),
    'recipes/files/never.patch': patch('a.txt', 'absent', 'wrong'),
    'recipes/files/deep.patch': patch('sub/b.txt', 'b', 'B'),
    'recipes/files/dos.patch': patch('dos.txt', 'dos', 'DOS', '\r\n'),
    'recipes/files/unix.patch': patch('dos.txt', 'dos', 'DOS'),
    ...Object.fromEntries(
      Object.entries(recipes).map(([name, text]) => [`recipes/${name}_1.0.bb`, text]),
    ),
  });
  writeArchive(rig, 'recipes/files/odd.tar.gz', {
    'Odd_Name/a.txt': 'one\n',
    'Odd_Name/sub/b.txt': 'b\n',
    'Odd_Name/dos.txt': 'dos\r\n',
  });
  writeArchive(rig, 'recipes/files/flat.tar.gz', { 'x.txt': 'x\n', 'temp/y.txt': 'y\n' });
  return rig;
}

executorTest('sources end up in ${S}, however a recipe lays them out', async (t) => {
  const rig = project(t, {
    ...Object.fromEntries(
      Object.entries(LAYOUTS).map(([name, [uri, more, commands]]) => [
        name,
        `SRC_URI = "${uri}"\n${more}\n${recording(commands)}`,
      ]),
    ),
    empty: '',
    appended: `SRC_URI = "file://note.txt"\n${recording('cat note.txt')}`,
  });
  rig.write({
    'recipes/more/appended_%.bbappend': 'FILESEXTRAPATHS:prepend := "${THISDIR}/own:"\n',
    'recipes/more/own/note.txt': 'from the append\n',
  });
  await rig.succeed('build', 'world');
  for (const [name, [, , , expected]] of Object.entries(LAYOUTS))
    t.is(installed(rig, name), expected, name);
  t.is(installed(rig, 'appended'), 'from the append');

  rig.write({ 'recipes/files/tree/leaf': 'edited\n' });
  await rig.succeed('build', 'inplace');
  t.is(installed(rig, 'inplace'), 'edited', 'an ${S} in the layer is part of the signature');
});

executorTest('a mistake in the sources is explained', async (t) => {
  const rig = project(t, {
    endings: 'SRC_URI = "file://odd.tar.gz file://unix.patch"\n',
    stale: 'SRC_URI = "file://odd.tar.gz file://never.patch"\n',
    level: 'SRC_URI = "file://odd.tar.gz file://one.patch;striplevel=0"\n',
    astray: 'SRC_URI = "file://odd.tar.gz"\nS = "${UNPACKDIR}/Odd_Name/src"\n',
  });
  const { task, failed } = await rig.build('-k', 'world');
  t.deepEqual(
    failed,
    labels({ endings: 'patch', stale: 'patch', level: 'patch', astray: 'unpack' }),
  );
  t.regex(
    task('endings:do_patch').error.message,
    /unix.patch does not apply.*different line endings/,
  );
  t.regex(task('stale:do_patch').error.message, /never.patch does not apply.*Refresh it/);
  t.regex(task('level:do_patch').error.message, /striplevel= \(now 0\)/);
  t.regex(
    task('astray:do_unpack').error.message,
    /S is \S+Odd_Name\/src, which the sources do not supply.*Odd_Name/,
  );

  rig.write({ 'recipes/lost.bb': 'SRC_URI = "file://lost.c"\n' });
  const { code, stderr } = await rig.run('build', 'lost');
  t.is(code, 1);
  t.regex(stderr, /lost.c was not found[^]*recipes\/files\/lost.c/);
});

dockerTest('http and git sources come from upstream or a mirror, and only once', async (t) => {
  const rig = Rig.project(t, { 'repository/a.txt': 'first\n' }, { executor: 'docker' });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.invalid', ...args], {
      cwd: rig.path('repository'),
      encoding: 'utf8',
    }).trim();
  const commit = () =>
    ['add .', 'commit -qm next', 'update-server-info', 'rev-parse HEAD']
      .map((line) => git(...line.split(' ')))
      .at(-1);
  git('init', '-qb', 'main');
  const first = commit();
  const archive = writeArchive(rig, 'mirror/web.tar.gz', { 'web-src/a.txt': 'one\n' });
  const requests = [];
  const port = await listen(
    t,
    http.createServer(({ url }, response) => {
      requests.push(url);
      const file = url
        .replace(/\?.*/, '')
        .replace(/^\/git/, 'repository/.git')
        .replace(/^\//, '');
      if (rig.exists(file)) response.end(fs.readFileSync(rig.path(file)));
      else response.writeHead(404).end();
    }),
  );
  const web = (checksum) => `SRC_URI = "http://127.0.0.1:${port}/gone/web.tar.gz file://one.patch"
SRC_URI[sha256sum] = "${checksum}"
${recording('cat a.txt; test ! -e ${DL_DIR}')}`;
  const cloned = (revision) => `SRC_URI = "git://127.0.0.1:${port}/git;protocol=http;branch=main"
SRCREV = "${revision}"
S = "\${WORKDIR}/git"
${recording('cat a.txt; git rev-parse HEAD')}`;
  rig.append(
    'bakebox.yaml',
    `vars:\n  MIRRORS: http://.*/gone/.* http://127.0.0.1:${port}/mirror/\n`,
  );
  rig.write({
    'recipes/files/one.patch': patch('a.txt', 'one', 'two'),
    'recipes/web.bb': web(createHash('sha256').update(archive).digest('hex')),
    'recipes/cloned.bb': cloned(first),
    'recipes/latest.bb': `SRC_URI = "git://\${BAKEBOX_PROJECT_DIR}/repository;protocol=file;branch=main"
SRCREV = "\${AUTOREV}"
${recording('cat a.txt')}`,
  });
  await rig.succeed('build', 'world');
  t.deepEqual(
    ['web', 'cloned', 'latest'].map((name) => installed(rig, name)),
    ['two', `first\n${first}`, 'first'],
  );

  rig.write({
    'repository/a.txt': 'second\n',
    'recipes/files/one.patch': patch('a.txt', 'one', 'three'),
  });
  const second = commit();
  rig.write({ 'recipes/cloned.bb': cloned(second) });
  await rig.succeed('build', 'world');
  t.deepEqual(
    ['web', 'cloned', 'latest'].map((name) => installed(rig, name)),
    ['three', `second\n${second}`, 'second'],
  );
  t.deepEqual(
    requests.filter((url) => url.endsWith('.tar.gz')),
    ['/gone/web.tar.gz', '/mirror/web.tar.gz'],
  );

  rig.write({ 'recipes/web.bb': web('0'.repeat(64)) });
  const { failed, task } = await rig.build('web');
  t.deepEqual(failed, ['web:do_fetch']);
  t.regex(JSON.stringify(task('web:do_fetch').error), /0{64}/);
});
