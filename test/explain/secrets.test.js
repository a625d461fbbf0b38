import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { inflateSync } from 'node:zlib';
import test from 'ava';
import { Rig } from '../support/rig.js';
import { edit } from './support.js';

const DERIVED = [
  'COPIED',
  'GROWN',
  'APPENDED',
  'INLINE',
  'ENVIRON',
  'ORIGINAL',
  'COMMAND',
  'STANDIN',
  'CONFIGURED',
  'ANONYMOUS',
];
const RECIPE = `export COLOUR
COPIED := "\${COLOUR}"
GROWN := "\${COLOUR}"
GROWN += "more"
APPENDED = "first"
APPENDED:append := " \${COPIED}"
INLINE := "\${@d.getVar('COLOUR').upper()}"
ENVIRON := "\${@os.getenv('COLOUR').upper()}"
ORIGINAL := "\${@d.getVar('BB_ORIGENV').getVar('COLOUR').upper()}"
COMMAND := "\${@os.popen('printenv COLOUR').read().strip()}"
STANDIN[vardepvalue] = "\${COLOUR}"
python () {
    d.setVar('ANONYMOUS', d.getVar('COLOUR').upper())
    d.appendVar('do_compile', '    : %s\\n' % d.getVar('COLOUR').upper())
}
python () {
    d.setVar('OPEN', 'one')
}
do_compile() {
    : \${OPEN} ${DERIVED.map((name) => `\${${name}}`).join(' ')}
}
`;

function textUnder(folder) {
  return fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => {
      const bytes = fs.readFileSync(path.join(parentPath, name));
      return parentPath.endsWith('blobs') ? inflateSync(bytes) : bytes;
    })
    .join();
}

test('a value from the environment is never shown or journalled, however it is passed on', async (t) => {
  const rig = Rig.project(
    t,
    {
      'recipes/one.bb': RECIPE,
      'build/conf/local.conf': `CONFIGURED := "\${@d.getVar('COLOUR').upper()}"\n`,
    },
    { env: { BB_ENV_PASSTHROUGH_ADDITIONS: 'COLOUR', COLOUR: '/madeup-1' } },
  );
  const outputs = [await rig.succeed('build', 'one:do_compile')];
  rig.env.COLOUR = '/madeup-2';
  edit(rig, 'recipes/one.bb', "'one'", "'two'");
  const why = await rig.succeed('why', '--json', 'one:compile');
  const { causes } = JSON.parse(why.stdout).tasks[0];
  const hidden = causes.filter(({ fromHost }) => fromHost).map(({ name }) => name);
  t.deepEqual(hidden.sort(), ['COLOUR', 'do_compile', ...DERIVED].sort());
  t.like(
    causes.find(({ name }) => name === 'OPEN'),
    { before: 'one', after: 'two' },
  );

  const rebuild = await rig.succeed('build', 'one:do_compile');
  t.regex(rebuild.stdout, /COLOUR changed \(/);
  t.notRegex(rebuild.stdout + rebuild.stderr, /between parses/);
  outputs.push(why, rebuild, await rig.succeed('diffsigs', '-t', 'one', 'compile'));
  await rig.succeed('report', '-o', 'report.html');
  const everything = [
    ...outputs.flatMap(({ stdout, stderr }) => [stdout, stderr]),
    rig.read('report.html'),
    textUnder(rig.path('build/.bakebox')),
    textUnder(path.join(rig.cache, 'journal')),
  ].join();
  t.false(/madeup/i.test(everything));
  const plainHash = createHash('sha256').update('/madeup-2').digest('hex');
  t.false(everything.includes(plainHash.slice(0, 16)));
  t.is(await rig.value('COPIED', 'one'), '/madeup-2');

  // Another key makes the digests useless, and must not make the metadata look unstable.
  rig.remove(path.join(rig.cache, 'journal/key'));
  const forced = await rig.succeed('build', '-f', 'one:do_compile');
  t.notRegex(forced.stdout + forced.stderr, /between parses/);
});
