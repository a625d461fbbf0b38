import { createRequire, Module } from 'node:module';
import type Dockerode from 'dockerode';

type Exported = (...args: unknown[]) => unknown;

/** Defers loading a module that exports one function until that function is first called. */
function postpone(require: NodeJS.Require, name: string): void {
  const file = require.resolve(name);
  if (require.cache[file]) return;
  const standIn = Object.assign(new Module(file), { filename: file, loaded: true });
  standIn.exports = (...args: unknown[]): unknown => {
    if (require.cache[file] === standIn) Reflect.deleteProperty(require.cache, file);
    return (require(file) as Exported)(...args);
  };
  require.cache[file] = standIn;
}

/**
 * Three quarters of dockerode's loading time goes to SSH and gRPC, which Bakebox never asks of it.
 */
export function loadDockerode(): typeof Dockerode {
  const require = createRequire(createRequire(import.meta.url).resolve('dockerode'));
  try {
    postpone(require, './session');
    postpone(require, 'docker-modem/lib/ssh');
  } catch {
    // A release that keeps them elsewhere just loads more slowly.
  }
  return require('dockerode') as typeof Dockerode;
}
