// Transpiles src/ into dist/. Types are checked separately, by `npm run typecheck`.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { Config } from '@oclif/core';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const filesUnder = (dir) => fs.readdirSync(dir, { recursive: true }).map((name) => path.join(dir, name));
const dist = path.join(root, 'dist');

const sources = path.join(root, 'src');
const worker = path.join(sources, 'metadata/worker/main.ts');
const quick = path.join(sources, 'cli/quick.ts');
const common = { outbase: sources, outdir: dist, format: 'esm', platform: 'node', target: 'node20', write: false };

/** In a bundle, `import.meta.url` still means the module's own place in dist/. `base` gives the bundle's own URL. */
const ownUrls = (entry, base) => ({
  name: 'own-urls',
  setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, ({ path: file }) => {
    const url = `new URL(${JSON.stringify(path.relative(path.dirname(entry), file))}, ${base}).href`;
    return { contents: fs.readFileSync(file, 'utf8').replaceAll('import.meta.url', url), loader: 'ts' };
  }),
});
const bundled = { ...common, absWorkingDir: root, bundle: true, packages: 'external' };
const commonJs = { format: 'cjs', outExtension: { '.js': '.cjs' } };

// What every command waits for starts much sooner from one file than from a hundred.
const results = await Promise.all([
  build({ ...common, entryPoints: filesUnder(sources).filter((file) => file.endsWith('.ts') && file !== worker) }),
  build({ ...bundled, entryPoints: [worker], plugins: [ownUrls(worker, 'import.meta.url')] }),
  build({ ...bundled, ...commonJs, entryPoints: [quick], plugins: [ownUrls(quick, "require('node:url').pathToFileURL(__filename)")] }),
]).catch(() => process.exit(1));
const outputFiles = results.flatMap((result) => result.outputFiles);

// Cached parse results are only as good as the code that made them, the Python included.
const python = filesUnder(path.join(root, 'src/python/lib')).filter((file) => file.endsWith('.py')).sort();
const fingerprint = createHash('sha256');
for (const text of [...outputFiles.map((output) => output.text), ...python.map((file) => fs.readFileSync(file))])
  fingerprint.update(text);
outputFiles.push({ path: path.join(dist, 'fingerprint'), text: fingerprint.digest('hex') });

// Files are replaced whole and only when changed, so a running command never loads half of one.
function replace(file, text) {
  if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(`${file}.${process.pid}`, text);
  fs.renameSync(`${file}.${process.pid}`, file);
}
for (const { path: file, text } of outputFiles) replace(file, text);
const built = new Set(outputFiles.map((output) => output.path));
for (const file of filesUnder(dist)) if (file.endsWith('.js') && !built.has(file)) fs.rmSync(file, { force: true });

// With a manifest, oclif loads only the command that is run.
const { plugins, name } = await Config.load({ root, ignoreManifest: true });
replace(path.join(root, 'oclif.manifest.json'), JSON.stringify(plugins.get(name).manifest));
