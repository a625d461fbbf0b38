#!/usr/bin/env node
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const [command, ...args] = process.argv.slice(2);

if (command !== 'build' || !await require('../dist/cli/quick.cjs').answerQuickly(args, process.cwd(), process.env)) {
  // Without SHELL, oclif looks the user up, and gives up on one who is in no password file, as is common in containers.
  try {
    if (process.env.SHELL === undefined) require('node:os').userInfo();
  } catch {
    process.env.SHELL = '/bin/sh';
  }
  await require('@oclif/core').execute({ dir: import.meta.url });
}
