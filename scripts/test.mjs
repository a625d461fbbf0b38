// `npm test`: sets everything up, then runs ava with the arguments given.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {
  buildTestImage,
  compileSqlite,
  installAndBuild,
  main,
  root,
  run,
  testEnvironment,
} from './setup.mjs';

/** The test files that may need the image, and the others. */
function divideTests() {
  const files = fs
    .readdirSync(path.join(root, 'test'), { recursive: true })
    .filter((name) => name.endsWith('.test.js'))
    .map((name) => path.join('test', name));
  const needsImage = (file) =>
    /docker|executors|cluster/i.test(fs.readFileSync(path.join(root, file), 'utf8'));
  return { needing: files.filter(needsImage), others: files.filter((file) => !needsImage(file)) };
}

await main(async () => {
  await installAndBuild();
  const env = await testEnvironment();
  const ava = (...args) =>
    run(process.execPath, ['node_modules/ava/entrypoints/cli.mjs', ...args], { env });
  const [image, sqlite] = [buildTestImage(), compileSqlite()];
  if (process.argv.length > 2) {
    await Promise.all([image, sqlite]);
    return ava(...process.argv.slice(2));
  }
  // The image takes minutes and leaves a processor idle. Tests wait a good deal too, so more run
  // than there are processors.
  const { needing, others } = divideTests();
  const concurrency = `--concurrency=${os.availableParallelism() + 1}`;
  await main(() =>
    Promise.all([image, main(() => sqlite.then(() => ava(concurrency, ...others)))]),
  );
  await image;
  await ava(concurrency, ...needing);
});
