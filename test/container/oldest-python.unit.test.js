// mypy and Black check our Python against one version. This ties it to the oldest built-in image.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { PACKAGE_ROOT } from '../../dist/common/paths.js';
import { suiteOf } from '../../dist/container/docker/definition.js';
import { builtInImageNames } from '../../dist/container/image-source.js';

/** The N of each Debian release's Python 3.N. */
const PYTHON = { bullseye: 9, bookworm: 11, trixie: 13 };

const numberIn = (file, pattern) =>
  Number(pattern.exec(fs.readFileSync(path.join(PACKAGE_ROOT, file), 'utf8'))[1]);

test('our Python is checked against the version in the oldest built-in image', (t) => {
  const suites = builtInImageNames().map((name) =>
    suiteOf(path.join(PACKAGE_ROOT, 'images', name)),
  );
  const oldest = Math.min(...suites.map((suite) => PYTHON[suite]));
  t.is(numberIn('setup.cfg', /^python_version = 3\.(\d+)/m), oldest);
  t.is(numberIn('pyproject.toml', /^target-version = \["py3(\d+)"\]/m), oldest);
  t.is(numberIn('src/python/bakebox/start.py', /version_info < \(3, (\d+)\)/), oldest);
});
