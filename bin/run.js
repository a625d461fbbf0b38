#!/usr/bin/env node
import os from 'node:os';
import { execute } from '@oclif/core';

// Without SHELL, oclif looks the user up, and gives up on one who is in no password file, as is common in containers.
try {
  if (process.env.SHELL === undefined) os.userInfo();
} catch {
  process.env.SHELL = '/bin/sh';
}

await execute({ dir: import.meta.url });
