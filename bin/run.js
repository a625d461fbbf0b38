#!/usr/bin/env node
import os from 'node:os';
import v8 from 'node:v8';
import { execute } from '@oclif/core';

// Commands are short and allocate fast, so the young heap should reach its size at once. The old one grows with care.
v8.setFlagsFromString('--semi-space-growth-factor=16');
v8.setFlagsFromString('--heap-growing-percent=50');

// Without SHELL, oclif looks the user up, and gives up on one who is in no password file, as is common in containers.
try {
  if (process.env.SHELL === undefined) os.userInfo();
} catch {
  process.env.SHELL = '/bin/sh';
}

await execute({ dir: import.meta.url });
