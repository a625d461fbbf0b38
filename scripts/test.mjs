// `npm test`: sets everything up, then runs ava with the arguments given.
import { buildTestImage, compileSqlite, installAndBuild, main, run, testEnvironment } from './setup.mjs';

await main(async () => {
  await installAndBuild();
  await Promise.all([compileSqlite(), buildTestImage()]);
  const env = await testEnvironment();
  await run(process.execPath, ['node_modules/ava/entrypoints/cli.mjs', ...process.argv.slice(2)], { env });
});
