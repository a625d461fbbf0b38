// `npm test`: sets everything up, then runs ava with the arguments given.
// `npm run test:unit` passes --unit, which needs only the packages and runs *.unit.test.js.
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

const ava = (args, env) =>
  run(process.execPath, ['node_modules/ava/entrypoints/cli.mjs', ...args], { env });

const allFiles = fs
  .readdirSync(path.join(root, 'test'), { recursive: true })
  .filter((name) => name.endsWith('.test.js'))
  .map((name) => path.join('test', name));
const isUnit = (file) => file.endsWith('.unit.test.js');

/** The guards make a unit test fail if it uses an engine or a native module. */
function runUnitTests(args = []) {
  const files = args.some((arg) => arg.endsWith('.js')) ? [] : allFiles.filter(isUnit);
  const guard = '--node-arguments=--require ./test/support/unit-guard.cjs';
  return ava([guard, ...files, ...args], { BAKEBOX_TEST_UNIT: '1' });
}

/** Decides only the order: files that mention none of these run while the image is being built. */
const mayNeedImage = (file) =>
  /docker|executors|cluster/i.test(fs.readFileSync(path.join(root, file), 'utf8'));

async function runAllTests(args) {
  const env = await testEnvironment();
  await compileSqlite();
  const image = buildTestImage();
  if (args.length > 0) return image.then(() => ava(args, env));
  // The image takes minutes and leaves a processor idle. Tests wait a good deal too, so more run
  // than there are processors.
  const concurrency = `--concurrency=${os.availableParallelism() + 1}`;
  const files = allFiles.filter((file) => !isUnit(file));
  const runEarlyTests = async () => {
    await main(runUnitTests);
    await main(() => ava([concurrency, ...files.filter((file) => !mayNeedImage(file))], env));
  };
  await Promise.all([main(() => image), runEarlyTests()]);
  await image;
  await ava([concurrency, ...files.filter(mayNeedImage)], env);
}

await main(async () => {
  const args = process.argv.slice(2);
  await installAndBuild();
  await (args[0] === '--unit' ? runUnitTests(args.slice(1)) : runAllTests(args));
});
