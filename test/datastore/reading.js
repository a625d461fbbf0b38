// Reads metadata in this process. Inline "Python" is JavaScript here, with `d.getVar` and nothing
// else.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BakeboxError } from '../../dist/common/diagnostic.js';
import { defaultRelease } from '../../dist/common/release.js';
import { Datastore, familyOf } from '../../dist/datastore/datastore.js';
import { Reading } from '../../dist/metadata/worker/reading.js';
import { Sources } from '../../dist/metadata/worker/sources.js';
import { parse } from '../../dist/syntax/parser.js';

const evaluator = {
  evaluate: (code, store) =>
    String(
      new Function('d', `return ${code}`)({ getVar: (name, expand) => store.get(name, expand) }),
    ),
};

function start({ dialect = 'modern', tracking = false, directory = '/', warn = () => {} }) {
  const context = { sources: new Sources(), directory, readings: [], warn };
  return [
    new Datastore(familyOf(defaultRelease(dialect), evaluator, tracking)),
    new Reading(context, { classes: 'recipe' }),
  ];
}

/** The datastore after the statements in `text`. With `store`, they change that one instead. */
export function read(text, options = {}) {
  const [store, reading] = start(options);
  reading.run(options.store ?? store, parse(text, '/layer/a.bb'));
  return store;
}

/** The datastore after `a.bb`, one of `files`, which are put in a folder that is all of BBPATH. */
export function readFiles(t, files) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-'));
  t.teardown(() => fs.rmSync(directory, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(directory, name)), { recursive: true });
    fs.writeFileSync(path.join(directory, name), content);
  }
  const [store, reading] = start({ directory });
  store.assign('BBPATH', directory);
  reading.read(store, path.join(directory, 'a.bb'));
  return store;
}

/** The diagnostic that `work` is refused with. */
export function refusal(t, work) {
  return t.throws(work, { instanceOf: BakeboxError }).explained();
}
