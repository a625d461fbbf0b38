// Each difference between releases has a case, with the answers of the BitBakes on either side.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import test from 'ava';
import { releaseHas, releaseTable } from '../../dist/common/release.js';
import { releaseNamed } from '../../dist/metadata/release/names.js';
import { executorTest } from '../support/engine.js';
import { CLI, ROOT } from '../support/rig.js';
import { inLane, play, record, sectionsOf } from './case.js';

const CASES = path.join(ROOT, 'test/conformance/releases');
const { series: allSeries, features } = releaseTable();

const {
  values: { record: checkouts },
} = parseArgs({ options: { record: { type: 'string' } } });

const cache = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-conformance-'));
test.after.always(() => fs.rmSync(cache, { recursive: true, force: true, maxRetries: 5 }));

/** The recorded transcripts of a case, by the name of the release. */
function answersOf(file) {
  return [...sectionsOf(file)]
    .filter(([section]) => section.startsWith('expected '))
    .map(([section, answer]) => [section.slice('expected '.length), answer]);
}

/** A series is chosen by the core layer alone, and a point release by the setting. */
function optionsFor(name) {
  const { version } = releaseNamed(name);
  const series = Object.keys(allSeries).find((each) => allSeries[each].bitbake === version);
  const env = { BAKEBOX_CACHE_DIR: cache, BAKEBOX_BITBAKE_RELEASE: name === series ? '' : name };
  return { series, env, section: `expected ${name}` };
}

async function recordFromBitBake(t, file, name) {
  const folders = ['bin', 'bitbake/bin'].map((each) => path.resolve(checkouts, name, each));
  const options = { ...optionsFor(name), env: { PATH: [...folders, process.env.PATH].join(':') } };
  const { actual, output } = await play(t, file, ['bitbake'], options);
  if (actual.includes('failed')) t.log(output.slice(-600));
  record(file, actual, options.section);
  t.pass();
}

async function compare(t, file, name) {
  const command = [process.execPath, CLI, 'bitbake'];
  const { actual, expected, output } = await play(t, file, command, optionsFor(name));
  if (actual !== expected) t.log(output.slice(-3000));
  t.is(actual, expected);
}

for (const feature of Object.keys(features)) {
  const file = path.join(CASES, `${feature}.case`);
  for (const [name] of answersOf(file)) {
    executorTest(`${feature} in ${name}`, (t) =>
      inLane(() => (checkouts ? recordFromBitBake : compare)(t, file, name)),
    );
  }
}

test('each case tells the releases that have its feature from those that lack it', (t) => {
  for (const feature of Object.keys(features)) {
    const answers = answersOf(path.join(CASES, `${feature}.case`));
    const [having, lacking] = [true, false].map((wanted) =>
      answers
        .filter(([name]) => releaseHas(releaseNamed(name), feature) === wanted)
        .map(([, answer]) => answer),
    );
    t.true(having.length > 0 && lacking.length > 0, feature);
    t.false(
      having.some((answer) => lacking.includes(answer)),
      feature,
    );
  }
});
