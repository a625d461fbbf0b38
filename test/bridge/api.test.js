import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

executorTest(
  'a task can run another, catch what its functions raise, and hand a short-lived copy to a child',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'meta/recipes/a.bb': `WORD = "plain"
WORD:task-inner = "inner"
do_inner() {
    echo \${WORD}
}
addtask inner
python broken() {
    raise ValueError('wrong')
}
python do_outer() {
    import multiprocessing
    print('status', bb.build.exec_task(d.getVar('FILE'), 'do_inner', d), d.getVar('WORD'))
    try:
        bb.build.exec_func('broken', d)
    except bb.BBHandledException as error:
        print('caught', error, flush=True)
    go = multiprocessing.Event()
    def child(copy):
        go.wait()
        print('child', copy.getVar('WORD'), flush=True)
    process = multiprocessing.Process(target=child, args=(d.createCopy(),))
    process.start()
    d.getVar('UNREAD_SO_FAR')
    go.set()
    process.join()
}
addtask outer before do_build
`,
    });
    await rig.succeed('bitbake', 'a');
    const log = (task) =>
      rig
        .read(`tmp/work/a/temp/log.${task}`)
        .split('\n')
        .filter((line) => /^[a-z]/.test(line));
    t.deepEqual(log('do_inner'), ['inner']);
    t.deepEqual(log('do_outer'), ['status 0 plain', 'caught wrong', 'child plain']);
  },
);
