import { execFileSync } from 'node:child_process';
import test from 'ava';
import { accountFiles } from '../../dist/container/accounts.js';
import { executors } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const onHost = (option) => execFileSync('id', [option], { encoding: 'utf8' }).trim();

for (const { kind, test: testWith } of executors) {
  testWith(`${kind}: a layer written for BitBake sees the invoking user's names`, async (t) => {
    const recipe = `
WHO := "\${@__import__('pwd').getpwuid(os.getuid()).pw_name}"
do_tell() {
    echo \${WHO} $(id -un) $(id -gn) $(id -u root) > \${TOPDIR}/who
}
addtask tell before do_build
`;
    const rig = Rig.buildDirectory(t, { 'meta/recipes/app.bb': recipe }, { executor: kind });
    await rig.succeed('bitbake', 'app');
    t.is(rig.read('who'), `${onHost('-un')} ${onHost('-un')} ${onHost('-gn')} 0\n`);
  });
}

test('a user keeps their name under id 0, and a system group keeps its id', (t) => {
  const files = accountFiles({ user: 'ada', group: 'users' }, { uid: 0, gid: 500 });
  t.regex(files['/etc/passwd'], /^ada:x:0:500:/);
  t.deepEqual(files['/etc/group'].match(/^users:x:\d+/gm), ['users:x:100', 'users:x:500']);
});
