import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fail, messageOf } from '../../common/diagnostic.js';
import { pythonRegex } from '../../common/python-regex.js';
import { byText, words } from '../../common/text.js';
import { dependencyConstraints, satisfies } from '../../common/versions.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Layer } from '../configuration.js';
import type { Reading } from './reading.js';

const PLAIN_LAYER_PRIORITY = '5';

/** Python's `re.escape`. */
const escapeRegex = (text: string): string =>
  text.replace(/[()[\]{}?*+\-|^$\\.&~# \t\n\r\v\f]/g, '\\$&');

export function layerDirectories(store: Datastore, base: string): string[] {
  const directories = words(store.text('BBLAYERS'))
    .map((layer) => layer.replace(/^~(?=\/|$)/, os.homedir()).replace(/(?<=.)\/+$/, ''))
    .map((layer) => (path.isAbsolute(layer) ? layer : path.resolve(base, layer)));
  const missing = directories.filter(
    (directory) => !fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory(),
  );
  if (missing.length > 0) {
    fail(
      'layer-missing',
      `BBLAYERS names ${missing.length > 1 ? 'folders that do' : 'a folder that does'} not exist`,
      {
        position: store.origin('BBLAYERS'),
        details: missing,
        remedy: 'Correct BBLAYERS, or fetch the layer.',
      },
    );
  }
  return directories;
}

export interface LayerOptions {
  /** Whether a folder without conf/layer.conf is a layer of all the recipes in it. */
  readonly plainFolders: boolean;
  /** With the built-in layer there is no core series for others to match. */
  readonly checkSeries: boolean;
}

/** Reads each conf/layer.conf. Gives the folder that declared each collection. */
export function readLayers(
  store: Datastore,
  directories: readonly string[],
  reading: Reading,
  options: LayerOptions,
): Map<string, string> {
  const homes = new Map<string, string>();
  // A layer must state its own series, so what others declared is hidden until all have been read.
  const series = new Map<string, string[]>();
  const hidesSeries = releaseHas(store.family.release, 'layerSeriesHidden');
  const hide = (name: string): void => {
    const names = words(store.text(name));
    if (names.length === 0 || !hidesSeries) return;
    series.set(name, [...new Set(names)].sort(byText));
    store.delete(name);
  };
  for (const directory of directories) {
    readLayer(store, directory, reading, options.plainFolders);
    for (const collection of words(store.text('BBFILE_COLLECTIONS'))) {
      if (!homes.has(collection)) homes.set(collection, directory);
      hide(`LAYERSERIES_COMPAT_${collection}`);
    }
    if (!series.has('LAYERSERIES_CORENAMES')) hide('LAYERSERIES_CORENAMES');
  }
  store.delete('LAYERDIR');
  store.delete('LAYERDIR_RE');
  if (hidesSeries) store.set('LAYERSERIES_CORENAMES', '');
  for (const [name, names] of series) store.set(name, names.join(' '));
  checkCollections(store, homes, options.checkSeries);
  addDynamicFiles(store);
  return homes;
}

function readLayer(
  store: Datastore,
  directory: string,
  reading: Reading,
  plainFolders: boolean,
): void {
  const file = path.join(directory, 'conf/layer.conf');
  const fixed = { LAYERDIR: directory, LAYERDIR_RE: escapeRegex(directory) };
  if (!reading.probe(file)) {
    if (plainFolders) return addPlainLayer(store, directory);
    fail('layer-missing', `${directory} is not a layer: it has no conf/layer.conf`, {
      position: store.origin('BBLAYERS'),
      remedy: 'Name the folder that holds conf/layer.conf.',
    });
  }
  for (const [name, value] of Object.entries(fixed)) store.set(name, value);
  reading.read(store, file);
  // LAYERDIR and LAYERDIR_RE change with each layer, so references to them are expanded now.
  for (const name of store.table.ownNames()) {
    const { value, fromHost } = store.family.hostReads.watch(() => store.get(name, false));
    if (typeof value === 'string' && /\$\{LAYERDIR(_RE)?\}/.test(value)) {
      const text = value.replace(
        /\$\{(LAYERDIR(?:_RE)?)\}/g,
        (_, key: keyof typeof fixed) => fixed[key],
      );
      store.set(name, text, { position: store.origin(name), operation: 'fix LAYERDIR', fromHost });
    }
  }
}

function addPlainLayer(store: Datastore, directory: string): void {
  const taken = words(store.text('BBFILE_COLLECTIONS'));
  const stem = path.basename(fs.realpathSync(directory)).replace(/[^A-Za-z\d-]+/g, '-');
  let name = stem;
  for (let number = 2; taken.includes(name); number += 1) name = `${stem}-${number}`;
  const add = (variable: string, text: string): void =>
    store.assign(variable, String(store.assigned(variable) ?? '') + text);
  add('BBPATH', `:${directory}`);
  add('BBFILES', ` ${directory}/`);
  add('BBFILE_COLLECTIONS', ` ${name}`);
  store.assign(`BBFILE_PATTERN_${name}`, `^${escapeRegex(directory)}/`);
  store.assign(`BBFILE_PRIORITY_${name}`, PLAIN_LAYER_PRIORITY);
}

function checkCollections(
  store: Datastore,
  homes: ReadonlyMap<string, string>,
  checkSeries: boolean,
): void {
  const collections = words(store.text('BBFILE_COLLECTIONS'));
  const core = words(store.text('LAYERSERIES_CORENAMES'));
  for (const [index, name] of collections.entries()) {
    const position = { file: path.join(homes.get(name) ?? '', 'conf/layer.conf') };
    if (collections.indexOf(name) < index)
      fail('layer-twice', `two layers are named ${name}`, {
        position,
        remedy: 'List the layer once, or rename one in BBFILE_COLLECTIONS.',
      });
    const compatible = words(store.text(`LAYERSERIES_COMPAT_${name}`));
    if (
      !checkSeries ||
      compatible.length === 0 ||
      compatible.some((series) => core.includes(series))
    )
      continue;
    const reason =
      core.length > 0
        ? `the core layer is of ${core.join(', ')}`
        : 'no layer sets LAYERSERIES_CORENAMES';
    fail(
      'layer-series',
      `the layer ${name} is written for ${compatible.join(', ')}, but ${reason}`,
      {
        position,
        remedy:
          core.length > 0
            ? `Use the layer's ${core.at(-1)} branch, or add that name to LAYERSERIES_COMPAT_${name}.`
            : 'Add the core layer.',
      },
    );
  }
}

function addDynamicFiles(store: Datastore): void {
  const collections = words(store.text('BBFILE_COLLECTIONS'));
  const entries = words(store.text('BBFILES_DYNAMIC'));
  const malformed = entries.filter((entry) => !/^!?[^:]+:./.test(entry));
  if (malformed.length > 0) {
    fail('dynamic-files', 'these entries of BBFILES_DYNAMIC name no layer', {
      position: store.origin('BBFILES_DYNAMIC'),
      details: malformed,
      remedy: 'Write LAYER:PATTERN, or !LAYER:PATTERN for an absent layer.',
    });
  }
  for (const entry of entries) {
    const [, absent, layer = '', pattern] = /^(!?)([^:]+):(.+)/.exec(entry) ?? [];
    if (collections.includes(layer) !== Boolean(absent))
      store.extend('BBFILES', 'append', ` ${pattern}`);
  }
}

/**
 * The layers among `variable` that are present in a fitting version. With `required`, any other is
 * an error.
 */
function layersNamedBy(
  store: Datastore,
  variable: string,
  owner: string,
  required: boolean,
): string[] {
  const collections = words(store.text('BBFILE_COLLECTIONS'));
  // The glossary writes a version as `layer:3`.
  const text = (store.text(variable) ?? '').replace(
    /([^\s()]+):([^\s()]+)(?![^(]*\))/g,
    '$1 (= $2)',
  );
  return [...dependencyConstraints(text)]
    .filter(([name, constraints]) => {
      const version = store.text(`LAYERVERSION_${name}`);
      const unmet = constraints.find((constraint) => {
        const [operator = '', wanted = ''] = words(constraint);
        return !version || !satisfies(version, operator, wanted);
      });
      if (collections.includes(name) && unmet === undefined) return true;
      if (!required) return false;
      const problem = collections.includes(name)
        ? `${name} (${unmet}), but its version is ${version ?? 'not set'}`
        : `${name}, which is not enabled`;
      return fail('layer-depends', `the layer ${owner} depends on the layer ${problem}`, {
        position: store.origin(variable),
        remedy: `Add a matching version of ${name} to the layers.`,
      });
    })
    .map(([name]) => name);
}

/**
 * A layer without a priority ranks one above the layers it depends on, and above the lowest that is
 * given.
 */
export function describeLayers(store: Datastore, homes: ReadonlyMap<string, string>): Layer[] {
  const collections = words(store.text('BBFILE_COLLECTIONS'));
  const priorities = new Map<string, number>();
  const below = new Map<string, string[]>();
  for (const name of collections) {
    below.set(name, [
      ...layersNamedBy(store, `LAYERDEPENDS_${name}`, name, true),
      ...layersNamedBy(store, `LAYERRECOMMENDS_${name}`, name, false),
    ]);
    const given = store.text(`BBFILE_PRIORITY_${name}`)?.trim();
    if (given && !/^[+-]?\d+$/.test(given)) {
      fail('layer-priority', `BBFILE_PRIORITY_${name} is "${given}"`, {
        position: store.origin(`BBFILE_PRIORITY_${name}`),
        remedy: 'Give a whole number.',
      });
    }
    if (Number(given)) priorities.set(name, Number(given));
  }
  const lowest = priorities.size > 0 ? Math.min(...priorities.values()) : 0;
  const priorityOf = (name: string): number => {
    if (!priorities.has(name)) {
      priorities.set(name, lowest); // Ends a loop of layers that recommend each other.
      priorities.set(name, Math.max(lowest, ...(below.get(name) ?? []).map(priorityOf)) + 1);
    }
    return priorities.get(name) ?? lowest;
  };
  return collections.map((name) => ({
    name,
    directory: homes.get(name),
    pattern: patternOf(store, name),
    priority: priorityOf(name),
  }));
}

function patternOf(store: Datastore, layer: string): string {
  const name = `BBFILE_PATTERN_${layer}`;
  const pattern =
    store.text(name) ??
    fail('layer-pattern', `the layer ${layer} does not set ${name}`, {
      position: store.origin('BBFILE_COLLECTIONS'),
      remedy: `Add ${name} = "^\${LAYERDIR_RE}/" to its conf/layer.conf.`,
    });
  try {
    pythonRegex(pattern);
  } catch (error) {
    fail('layer-pattern', `${name} is not a regular expression: ${messageOf(error)}`, {
      position: store.origin(name),
      remedy: 'Use ${LAYERDIR_RE} rather than ${LAYERDIR}.',
    });
  }
  return pattern;
}
