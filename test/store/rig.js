import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import '../../dist/store/database.js';
import { removeTree } from '../../dist/store/trees.js';

const NOBODY = 65534;

/**
 * Root may write to a read-only directory, which would hide the faults that tests of modes look
 * for.
 */
export function dropRoot(test) {
  if (process.getuid() !== 0) return;
  test.before(() => process.seteuid(NOBODY));
  test.after.always(() => process.seteuid(0));
}

/** Makes a directory for one test, and returns a function that names paths in it. */
export function workspace(t, parent = os.tmpdir()) {
  const root = fs.mkdtempSync(path.join(parent, 'bakebox-store-'));
  t.teardown(() => removeTree(root));
  return (...names) => path.join(root, ...names);
}

/** Writes files from `{ path: content }`. A content of `{ link }` makes a symlink. */
export function writeTree(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (typeof content.link === 'string') fs.symlinkSync(content.link, file);
    else fs.writeFileSync(file, content);
  }
  return root;
}

function listTree(root, prefix = '') {
  const bytes = (name) => Buffer.concat([Buffer.from(root), Buffer.from(`/${name}`, 'latin1')]);
  return fs
    .readdirSync(bytes(prefix), 'latin1')
    .sort()
    .flatMap((base) => {
      const name = prefix + base;
      const entry = { name, file: bytes(name), status: fs.lstatSync(bytes(name)) };
      return entry.status.isDirectory() ? [entry, ...listTree(root, `${name}/`)] : [entry];
    });
}

/** The files and symlinks of a tree, in the form that `writeTree` takes. */
export function readTree(root) {
  return Object.fromEntries(
    listTree(root)
      .filter(({ status }) => !status.isDirectory())
      .map(({ name, file, status }) => [
        name,
        status.isFile()
          ? fs.readFileSync(file, 'latin1')
          : { link: fs.readlinkSync(file, 'latin1') },
      ]),
  );
}

/** All that a faithful copy keeps. */
export function describeTree(root) {
  const entries = listTree(root);
  const contents = readTree(root);
  return entries.map(({ name, status }) => [
    name,
    status.mode,
    contents[name],
    entries.find((other) => other.status.ino === status.ino).name,
  ]);
}

export function writeAwkwardTree(root) {
  writeTree(root, {
    'bin/tool': 'tool',
    'bin/twin': 'tool',
    empty: '',
    'locked/file': 'x',
    'new\nline "é" \\': 'odd',
    large: 'abc'.repeat(20_000),
    absolute: { link: '/nowhere' },
    up: { link: '..' },
  });
  const notUtf8 = Buffer.concat([Buffer.from(`${root}/`), Buffer.from([0xff, 0xfe])]);
  fs.writeFileSync(notUtf8, 'bytes');
  fs.symlinkSync(Buffer.from([0xfd]), `${root}/to-bytes`);
  fs.linkSync(`${root}/bin/tool`, `${root}/locked/alias`);
  fs.mkdirSync(`${root}/hollow`);
  const modes = {
    'bin/tool': 0o4755,
    'locked/file': 0o400,
    locked: 0o555,
    hollow: 0o1777,
    large: 0o666,
  };
  for (const [name, mode] of Object.entries(modes)) fs.chmodSync(path.join(root, name), mode);
  return root;
}

/** The arguments that make Node run `script` with the named module of the store as `store`. */
export function scriptArguments(module, script, ...args) {
  const url = new URL(`../../dist/store/${module}.js`, import.meta.url);
  return [
    '--input-type=module',
    '-e',
    `import * as store from '${url}'; const args = process.argv.slice(1); ${script}`,
    ...args,
  ];
}

export const run = promisify(execFile);
