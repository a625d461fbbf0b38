import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { bundles, PatchError } from '../../scripts/bundles.mjs';

const MAIN = `import '@oclif/core/lib/module-loader.js';
  import './bundled-commands.js';
  import '../container/docker/load-dockerode.js';`;
const DOCKER = 'node_modules/dockerode/lib/docker.js';
const LOADER = 'node_modules/@oclif/core/lib/module-loader.js';

/** The smallest tree to which every patch applies. */
const TREE = {
  'src/commands/build.ts': '',
  'src/cli/start.ts': '',
  'src/cli/main.ts': MAIN,
  'src/cli/bundled-commands.ts': '',
  'src/metadata/worker/start.ts': '',
  'src/metadata/worker/main.ts': "import 'dockerode';",
  'src/container/docker/load-dockerode.ts': '',
  'node_modules/dockerode/package.json': '{}',
  'node_modules/dockerode/index.js': "require('./lib/docker');",
  [DOCKER]: "require('./session'); require('./buildkit'); require('./ssh');",
  'node_modules/@oclif/core/package.json': '{}',
  [LOADER]: 'exports.load = async (name) => await import(name);',
};

function bundleWith(t, changes) {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-')));
  t.teardown(() => fs.rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries({ ...TREE, ...changes })) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
  return bundles(root);
}

test('bundling succeeds when every patch applies', (t) => t.notThrowsAsync(bundleWith(t, {})));

const BREAKAGES = {
  'replace `await import(` in @oclif/core/lib/module-loader.js': {
    [LOADER]: 'exports.load = (name) => import(name);',
  },
  "postpone dockerode's ./buildkit": { [DOCKER]: "require('./session'); require('./ssh');" },
  'replace src/cli/bundled-commands.ts': {
    'src/cli/main.ts': MAIN.replace('bundled-commands', 'renamed'),
    'src/cli/renamed.ts': '',
  },
};

for (const [patch, changes] of Object.entries(BREAKAGES)) {
  test(`bundling fails when it cannot ${patch}`, async (t) => {
    const { message } = await t.throwsAsync(bundleWith(t, changes), { instanceOf: PatchError });
    t.deepEqual(message.match(/(?<=^ {2}- ).*/gm), [patch]);
  });
}
