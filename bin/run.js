#!/usr/bin/env node
import { createRequire } from 'node:module';

await createRequire(import.meta.url)('../dist/bundles/start.cjs').start(process.argv.slice(2));
