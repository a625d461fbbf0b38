import path from 'node:path';
import { fail, type Position } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';
import { layerMatcher } from '../layer-matcher.js';
import type { ActiveReading } from './context.js';

/**
 * `addfragments FOLDER LIST DESCRIPTIONS BUILT_IN`: each argument after the first names a variable.
 */
export function addFragments(
  store: Datastore,
  args: readonly string[],
  reading: ActiveReading,
  position: Position,
): void {
  const [folder, listName, describingName, builtInName] = args;
  if (!folder || !listName || !describingName)
    fail('syntax', 'addfragments takes a folder and the names of three variables', {
      remedy: 'See the language reference.',
    });
  const builtIn = new Map(
    words(builtInName && store.text(builtInName)).map(
      (pair) => pair.split(':', 2) as [string, string],
    ),
  );
  const origin = store.origin(listName) ?? position;
  const chosen = new Set<string>();

  for (const fragment of words(store.text(listName))) {
    const [prefix = '', ...rest] = fragment.split('/');
    const variable = builtIn.get(prefix);
    if (variable) {
      if (!chosen.has(variable) && store.get(variable, true, false) !== null) {
        fail(
          'fragment-conflict',
          `the fragment ${fragment} sets ${variable}, which is already assigned`,
          {
            position: store.origin(variable),
            remedy: `Remove the assignment, or take the fragment out of ${listName}.`,
          },
        );
      }
      chosen.add(variable);
      store.assign(variable, rest.join('/'), { position: origin });
      continue;
    }
    const file = findFragment(
      store,
      prefix,
      store.expand(`${folder}/${rest.join('/')}.conf`),
      reading,
    );
    if (!file) {
      fail('fragment-missing', `no enabled layer has the fragment ${fragment}`, {
        position: origin,
        remedy: `A fragment is named LAYER/NAME, for the file ${folder}/NAME.conf in that layer.`,
      });
    }
    reading.read(store, file, position);
    for (const name of words(store.text(describingName))) {
      store.setFlag(name, fragment, store.get(name));
      store.set(name, null);
    }
  }
}

function findFragment(
  store: Datastore,
  layer: string,
  name: string,
  reading: ActiveReading,
): string | undefined {
  const layers = words(store.text('BBFILE_COLLECTIONS')).map((collection) => ({
    name: collection,
    pattern: store.text(`BBFILE_PATTERN_${collection}`) ?? '',
  }));
  const layerOf = layerMatcher(layers);
  return words(store.text('BBLAYERS'))
    .map((directory) => path.join(directory, name))
    .find((file) => layerOf(file)?.name === layer && reading.probe(file));
}
