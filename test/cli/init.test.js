import { execFileSync } from 'node:child_process';
import Ajv from 'ajv';
import test from 'ava';
import YAML from 'yaml';
import { init } from '../../dist/tools/init/init.js';
import { Rig } from '../support/rig.js';

const installStep = (rig) =>
  YAML.parse(rig.read('.github/workflows/bakebox.yml')).jobs.build.steps.find(
    ({ name }) => name === 'Install Bakebox',
  ).run;

/** What npm would be given. */
const npmArguments = (script) =>
  execFileSync('sh', ['-c', `npm() { printf '%s\\n' "$@"; }\n${script}`], { encoding: 'utf8' })
    .trimEnd()
    .split('\n');

test('the project file names a schema that is there, and meets it', async (t) => {
  const rig = new Rig(t);
  await init(rig.root);
  const [, schema] = /^# yaml-language-server: \$schema=(.*)/.exec(rig.read('bakebox.yaml'));
  const accepts = new Ajv({ strict: false }).compile(JSON.parse(rig.read(schema)));
  t.true(accepts(YAML.parse(rig.read('bakebox.yaml'))));
  t.false(accepts({ version: 1, layers: [], tragets: [] }));
});

test('a devcontainer and a workflow are added to a project, and install from where they are told', async (t) => {
  const rig = new Rig(t, { 'bakebox.yaml': 'mine' });
  for (const installFrom of ['bakebox', '--registry=a/b', 'a/b\nc', 'a/${{ secrets.X }}'])
    await t.throwsAsync(init(rig.root, { ci: true, installFrom }), {
      message: /cannot install Bakebox from/,
    });
  const installFrom = "git+file:///it's $& $(here) #v1";
  const { created } = await init(rig.root, { ci: true, devcontainer: true, installFrom });
  t.deepEqual(created, [
    '.devcontainer/devcontainer.json',
    '.devcontainer/set-up.sh',
    '.github/workflows/bakebox.yml',
  ]);
  t.is(rig.read('bakebox.yaml'), 'mine');
  const setUp = JSON.parse(rig.read('.devcontainer/devcontainer.json')).postCreateCommand.replace(
    /^sh /,
    '',
  );
  for (const script of [installStep(rig), /^npm .*/m.exec(rig.read(setUp))[0]])
    t.deepEqual(npmArguments(script), ['install', '--global', installFrom]);
});
