// The TypeScript side of the logic that exists in both languages. test_vectors.py checks the
// Python side against the same files, and record.py says how to add to them.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { splitFrames } from '../../dist/bridge/frames.js';
import { isProtectedDirectory } from '../../dist/common/paths.js';
import { redactCredentials } from '../../dist/common/redact.js';
import { releaseHas } from '../../dist/common/release.js';
import {
  compareVersions,
  dependencyConstraints,
  dependencyNames,
  satisfies,
} from '../../dist/common/versions.js';
import { bytesOf, decoder, encode, toWirePath } from '../../dist/container/sync/wire.js';
import { isEnabled, isTruthy } from '../../dist/datastore/value.js';
import { FileChecksums } from '../../dist/inputs/file-checksums.js';
import { recipeId } from '../../dist/metadata/recipe-details.js';
import { taskHash } from '../../dist/plan/signature.js';

const read = (file) => fs.readFileSync(new URL(file, import.meta.url), 'utf8');
const vectors = (name) => JSON.parse(read(`${name}.json`));

/** What the function returns, or "error" if it throws. */
function answer(action) {
  try {
    return action();
  } catch {
    return 'error';
  }
}

test('task hashes', (t) => {
  for (const { name, releases } of vectors('task-hashes').cases)
    for (const [release, { expected, taint, ...parts }] of Object.entries(releases))
      t.is(
        taskHash({
          ...parts,
          release: { version: release },
          taint: taint.replace(/^nostamp:/, ''),
        }),
        expected,
        `${name} in ${release}`,
      );
});

test('file checksums', (t) => {
  const { files, excluded, cases } = vectors('file-checksums');
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-vectors-'));
  t.teardown(() => fs.rmSync(root, { recursive: true }));
  for (const name of files) {
    fs.mkdirSync(path.dirname(`${root}/${name}`), { recursive: true });
    fs.writeFileSync(`${root}/${name}`, name);
  }
  const checksums = new FileChecksums({
    excluded: excluded.join(' '),
    readable: [],
    warn: () => t.fail(),
  });
  for (const { listed, expected } of cases) {
    const inputs = Object.entries(listed).map(([name, exists]) => ({
      path: `${root}/${name}`,
      expected: exists,
    }));
    // TypeScript also lists directories, which have no checksum.
    const found = checksums
      .of(inputs)
      .filter(({ md5 }) => md5)
      .sort((a, b) => (a.md5 + a.path < b.md5 + b.path ? -1 : 1));
    t.deepEqual(
      found.map((file) => [file.path.slice(root.length + 1), file.md5]),
      expected,
    );
  }
});

test('version order', (t) => {
  for (const { a, b, expected } of vectors('versions').order) {
    t.is(compareVersions(a, b), expected, `${a} and ${b}`);
    t.is(compareVersions(b, a), 0 - expected, `${b} and ${a}`);
  }
});

test('version constraints', (t) => {
  const { wanted, candidates, constraints } = vectors('versions');
  for (const { operator, expected } of constraints) {
    const results = candidates.map((version) => answer(() => satisfies(version, operator, wanted)));
    t.deepEqual(results, expected, operator);
  }
});

test('dependency lists', (t) => {
  for (const { text, names, constraints } of vectors('dependency-lists').cases) {
    const found = answer(() => Object.fromEntries(dependencyConstraints(text)));
    t.deepEqual(dependencyNames(text), names, text);
    t.deepEqual(found, constraints, text);
  }
});

test('booleans', (t) => {
  for (const { value, expected } of vectors('booleans').cases)
    t.is(isEnabled(value), expected, JSON.stringify(value));
});

test('truthiness', (t) => {
  const values = vectors('truthiness');
  for (const value of values.true) t.true(isTruthy(value), JSON.stringify(value));
  for (const value of values.false) t.false(isTruthy(value), JSON.stringify(value));
});

test('recipe ids', (t) => {
  for (const { id, variant, ...source } of vectors('recipe-ids').cases)
    t.is(recipeId(source, variant), id);
});

test('credential redaction', (t) => {
  const { hidden, kept } = vectors('redaction');
  for (const [text, expected] of Object.entries(hidden)) t.is(redactCredentials(text), expected);
  for (const text of kept) t.is(redactCredentials(text), text);
});

test('the features of each release', (t) => {
  for (const { release, feature, expected } of vectors('releases').cases)
    t.is(releaseHas({ version: release }, feature), expected, `${feature} in ${release}`);
});

test('the release table has exactly the features that the two languages ask for', (t) => {
  const sources = (extension) =>
    fs
      .readdirSync(new URL('../../src', import.meta.url), { recursive: true })
      .filter((file) => file.endsWith(extension))
      .map((file) => read(`../../src/${file}`))
      .join('\n');
  const asked = [
    ...sources('.ts').matchAll(/\breleaseHas\([^;']*?,\s*'(\w+)'/g),
    ...sources('.py').matchAll(/\brelease\.has\(\s*['"](\w+)/g),
  ].map((match) => match[1]);
  const { features } = JSON.parse(read('../../src/python/bakebox/releases.json'));
  t.deepEqual([...new Set(asked)].sort(), Object.keys(features).sort());
});

test('protected directories', (t) => {
  const vector = vectors('protected-directories');
  process.env.HOME = vector.home;
  t.deepEqual(vector.protected.filter(isProtectedDirectory), vector.protected);
  t.deepEqual(vector.allowed.filter(isProtectedDirectory), []);
});

test("the channel's frames", (t) => {
  const { session, pid, cases } = vectors('channel-frames');
  for (const { frames } of cases) {
    const expected = frames.map(({ kind, bytes }) => ({
      kind,
      session,
      pid,
      bytes: Buffer.from(bytes, 'hex'),
    }));
    t.deepEqual([...splitFrames(Buffer.concat(expected.map(({ bytes }) => bytes)))], expected);
  }
});

test("the courier's frames", (t) => {
  const { frames, paths } = vectors('courier-frames');
  for (const { message, header, text, data } of frames) {
    const payload = Buffer.from(data, 'hex');
    const bytes = Buffer.concat([Buffer.from(header, 'hex'), Buffer.from(text), payload]);
    const received = [];
    decoder((...frame) => received.push(frame))(bytes);
    t.deepEqual(received, [[message, payload]]);
    t.deepEqual(encode([message, payload]), bytes);
  }
  for (const { path: file, wire } of paths) {
    t.is(toWirePath(file), wire);
    t.is(bytesOf(wire).toString(), file);
  }
});
