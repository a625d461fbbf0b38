// Transpiles src/ into dist/. Types are checked separately, by `npm run typecheck`.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const filesUnder = (dir) => fs.readdirSync(dir, { recursive: true }).map((name) => path.join(dir, name));
const dist = path.join(root, 'dist');

const { outputFiles } = await build({
  entryPoints: filesUnder(path.join(root, 'src')).filter((file) => file.endsWith('.ts')),
  outbase: path.join(root, 'src'),
  outdir: dist,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  write: false,
}).catch(() => process.exit(1));

// Cached parse results are only as good as the code that made them, the Python included.
const python = filesUnder(path.join(root, 'src/python/lib')).filter((file) => file.endsWith('.py')).sort();
const fingerprint = createHash('sha256');
for (const text of [...outputFiles.map((output) => output.text), ...python.map((file) => fs.readFileSync(file))])
  fingerprint.update(text);
outputFiles.push({ path: path.join(dist, 'fingerprint'), text: fingerprint.digest('hex') });

// Files are replaced whole and only when changed, so a running command never loads half of one.
for (const { path: file, text } of outputFiles) {
  if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) continue;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(`${file}.${process.pid}`, text);
  fs.renameSync(`${file}.${process.pid}`, file);
}
const built = new Set(outputFiles.map((output) => output.path));
for (const file of filesUnder(dist)) if (file.endsWith('.js') && !built.has(file)) fs.rmSync(file, { force: true });
