// `npm run example`: sets everything up, builds examples/sqlite, and runs the program that it made.
import fs from 'node:fs';
import path from 'node:path';
import { compileSqlite, installAndBuild, main, root, run } from './setup.mjs';

const cwd = path.join(root, 'examples/sqlite');
const exported = path.join(cwd, 'build/export');
const bakebox = (...args) =>
  run(process.execPath, [path.join(root, 'bin/run.js'), ...args], { cwd });

await main(async () => {
  await installAndBuild();
  await compileSqlite();
  await bakebox('build');
  fs.rmSync(exported, { recursive: true, force: true });
  await bakebox('export', 'notes', exported);
  const program = path.join(exported, 'usr/bin/notes');
  if (process.platform === 'linux') await run(program, [], { cwd: exported });
  else console.log(`Built ${program}. It is a Linux program, so it cannot run here.`);
});
