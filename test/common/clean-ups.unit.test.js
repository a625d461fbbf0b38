import test from 'ava';
import { withCleanUps } from '../../dist/common/clean-ups.js';

const failing = (message) => () => Promise.reject(new Error(message));

test('a clean-up that fails does not skip the others, and its error is thrown', async (t) => {
  const done = [];
  const work = async (cleanUps) => {
    cleanUps.add(() => done.push('lock'));
    cleanUps.add(failing('containers'));
    cleanUps.add(() => done.push('workers'));
  };
  await t.throwsAsync(withCleanUps(work), { message: 'containers' });
  t.deepEqual(done, ['workers', 'lock']);
});

test("the work's own error outranks that of a clean-up", async (t) => {
  const work = (cleanUps) => {
    cleanUps.add(failing('containers'));
    return failing('recipe')();
  };
  await t.throwsAsync(withCleanUps(work), { message: 'recipe' });
});

test('an abort stops things only while the work lasts', async (t) => {
  const stopped = [];
  for (const when of ['during', 'after']) {
    const controller = new AbortController();
    await withCleanUps(async (cleanUps) => {
      cleanUps.onAbort(controller.signal, async () => stopped.push(when));
      if (when === 'during') controller.abort();
    });
    controller.abort();
  }
  t.deepEqual(stopped, ['during']);
});
