import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';

const root = fileURLToPath(new URL('../..', import.meta.url));
const files = fs
  .readdirSync(path.join(root, 'test'), { recursive: true })
  .filter((file) => /(^|\/)test_[^/]*\.py$/.test(file));

async function unittest(file) {
  const child = spawn(
    'python3',
    ['-m', 'unittest', 'discover', '-v', '-s', path.dirname(file), '-p', path.basename(file)],
    {
      cwd: root,
      env: {
        ...process.env,
        PYTHONPATH: path.join(root, 'src/python'),
        PYTHONDONTWRITEBYTECODE: '1',
      },
      stdio: ['ignore', 'pipe', 'pipe'],
    },
  );
  const chunks = [];
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => chunks.push(chunk));
  const [code] = await once(child, 'close');
  return { code, output: Buffer.concat(chunks).toString() };
}

for (const file of files.sort()) {
  test.serial(file, async (t) => {
    const { code, output } = await unittest(path.join('test', file));
    for (const line of output.split('\n')) if (/(^|\.\.\. )skipped ['"]/.test(line)) t.log(line);
    if (code === 0 && /^Ran [1-9]|^OK \(skipped/m.test(output)) t.pass();
    else t.fail(output);
  });
}
