import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

executorTest('a build whose tasks call sudo says why that cannot work', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/root.bb': `
wipe() {
    sudo -n true
}
do_clear() {
    wipe
}
addtask clear before do_build
do_talk() {
    echo sudo
}
addtask talk
`,
  });
  t.notRegex((await rig.succeed('bitbake', '-n', 'root')).output, /privileges/);
  t.notRegex((await rig.succeed('bitbake', '-c', 'talk', 'root')).output, /privileges/);
  const { code, output } = await rig.run('bitbake', 'root');
  t.is(code, 1);
  t.regex(output, /want of privileges: root:do_clear calls sudo/);
  t.regex(
    output,
    /do_clear failed[^]*This task calls sudo\. Bakebox runs tasks without privileges/,
  );
});
