// Transpiles src/ into dist/. Types are checked separately, by `npm run typecheck`.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { Plugin, settings } from '@oclif/core';
import { build } from 'esbuild';
import { bundles, PatchError } from './bundles.mjs';
import { sourceStamp, stampFile } from './source-stamp.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const filesUnder = (dir) =>
  fs.readdirSync(dir, { recursive: true }).map((name) => path.join(dir, name));
const dist = path.join(root, 'dist');
// Taken first, so that an edit made during the build counts as not built.
const stamp = sourceStamp(root);

const sources = path.join(root, 'src');
const page = path.join(sources, 'report/page');
const common = { outbase: sources, outdir: dist, write: false };
const [{ outputFiles }, pageParts, bundled] = await Promise.all([
  build({
    ...common,
    entryPoints: filesUnder(sources).filter(
      (file) => file.endsWith('.ts') && !file.startsWith(page),
    ),
    format: 'esm',
    platform: 'node',
    target: 'node20',
  }),
  // The report's script and style, which go into the page whole.
  build({
    ...common,
    entryPoints: [path.join(page, 'main.ts'), path.join(page, 'style.css')],
    bundle: true,
    minify: true,
    format: 'iife',
    platform: 'browser',
    target: 'es2022',
  }),
  bundles(root),
]).catch((error) => {
  if (error instanceof PatchError) console.error(error.message);
  else if (!error.errors) throw error; // esbuild prints its own errors.
  process.exit(1);
});

// Cached parse results are only as good as the code that made them, the Python included.
const python = filesUnder(path.join(root, 'src/python'))
  .filter((file) => /\.(py|json)$/.test(file))
  .sort();
const fingerprint = createHash('sha256');
for (const text of [
  ...outputFiles.map((output) => output.text),
  ...python.map((file) => fs.readFileSync(file)),
])
  fingerprint.update(text);
outputFiles.push(
  { path: path.join(dist, 'fingerprint'), text: fingerprint.digest('hex') },
  ...pageParts.outputFiles,
  ...bundled,
);

// Files are replaced whole and only when changed, so a running command never loads half of one.
function replace(file, text) {
  if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(`${file}.${process.pid}`, text);
  fs.renameSync(`${file}.${process.pid}`, file);
}
for (const { path: file, text } of outputFiles) replace(file, text);
const built = new Set(outputFiles.map((output) => output.path));
for (const file of filesUnder(dist))
  if (/\.c?js$/.test(file) && !built.has(file)) fs.rmSync(file, { force: true });

// With a manifest, oclif loads only the command that is run.
settings.enableAutoTranspile = false;
const plugin = new Plugin({
  root,
  type: 'core',
  isRoot: true,
  ignoreManifest: true,
  errorOnManifestCreate: true,
});
await plugin.load();
replace(path.join(root, 'oclif.manifest.json'), JSON.stringify(plugin.manifest));
replace(stampFile(root), stamp);
