import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import test from 'ava';
import { executorTest, hasDocker, hasSandbox } from '../support/engine.js';
import { CLI, ROOT } from '../support/rig.js';
import { inLane, play, record } from './case.js';

const CASES = path.join(ROOT, 'test/conformance/cases');

const {
  values: { record: bitbake },
} = parseArgs({ options: { record: { type: 'string' } } });
const command = bitbake ? [path.resolve(bitbake)] : [process.execPath, CLI, 'bitbake'];

const cache = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-conformance-'));
test.after.always(() => fs.rmSync(cache, { recursive: true, force: true, maxRetries: 5 }));

// BitBake 1.46 looks for its worker on the PATH.
const env = {
  BAKEBOX_CACHE_DIR: cache,
  ...(bitbake && { PATH: `${path.dirname(command[0])}:${process.env.PATH}` }),
};

/**
 * A case takes far longer on Docker, so unless all are asked for there, those that fetch and a
 * third of the rest are.
 */
function executorOf(name, index) {
  const wanted =
    process.env.BAKEBOX_TEST_CONFORMANCE === 'docker' ||
    name.startsWith('fetch-') ||
    index % 3 === 0;
  return hasDocker && (wanted || !hasSandbox) ? 'docker' : 'sandbox';
}

for (const [index, name] of fs.readdirSync(CASES).sort().entries()) {
  executorTest(path.basename(name, '.case'), (t) =>
    inLane(async () => {
      const options = { executor: executorOf(name, index), env };
      const { actual, expected, output } = await play(t, path.join(CASES, name), command, options);
      if (bitbake) {
        record(path.join(CASES, name), actual);
        return t.pass();
      }
      if (actual !== expected) t.log(output.slice(-3000));
      t.is(actual, expected);
    }),
  );
}
