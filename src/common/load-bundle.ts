import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import { cacheDirectory, PACKAGE_ROOT, writeFileAtomically } from './paths.js';

/** Beside the code where that is writable, as Python does, and otherwise in the user's cache. */
function compiledFile(name: string): string {
  const dist = path.join(PACKAGE_ROOT, 'dist');
  try {
    fs.accessSync(dist, fs.constants.W_OK);
    return path.join(dist, 'compiled', name);
  } catch {
    return path.join(cacheDirectory(process.env), 'compiled', name);
  }
}

function readCompiled(file: string, header: string): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    return content.toString('latin1', 0, header.length) === header
      ? content.subarray(header.length)
      : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Runs one of dist/bundles/ and gives its exports. What V8 compiles of it is kept for the next run
 * with the same `purpose`, a word that tells apart runs that use different parts.
 */
export function loadBundle(name: string, purpose: string): unknown {
  const filename = path.join(PACKAGE_ROOT, `dist/bundles/${name}.cjs`);
  const require = createRequire(filename);
  const descriptor = fs.openSync(filename, 'r');
  const { ino, size, mtimeMs, ctimeMs } = fs.fstatSync(descriptor);
  const text = fs.readFileSync(descriptor).toString('latin1'); // Bundles are ASCII, which spares the decoding.
  const source = `(function (module, exports, require, __filename, __dirname, module_import) {${text}\n})`;
  fs.closeSync(descriptor);
  // V8 checks its own version and flags, but of the source only its length. It wants its data
  // aligned.
  const header = `1 ${ino} ${size} ${mtimeMs} ${ctimeMs} ${process.version}`.padEnd(128);
  const file = compiledFile(`${name}-${purpose}`);
  const cachedData = readCompiled(file, header);
  const script = new vm.Script(source, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    const { cachedDataVersionTag } = require('node:v8') as { cachedDataVersionTag(): number };
    const flags = cachedDataVersionTag();
    process.once('exit', (code) => {
      try {
        if (code !== 0 || flags !== cachedDataVersionTag()) return;
        writeFileAtomically(file, Buffer.concat([Buffer.from(header), script.createCachedData()]));
      } catch {
        // The next run compiles again.
      }
    });
  }
  const module = { exports: {} };
  const run = script.runInThisContext() as (...args: unknown[]) => void;
  run(
    module,
    module.exports,
    require,
    filename,
    path.dirname(filename),
    (url: string) => import(url),
  );
  return module.exports;
}
