import type { Environment } from '../../common/paths.js';
import { withoutSecrets } from '../../common/secrets.js';
import { words } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';
import { underBothNames } from '../../syntax/dialect.js';

// BitBake exports BBSERVER too, which would make using the server change signatures.
const EXPORTED = ['BB_TASKHASH', 'HOME', 'LOGNAME', 'PATH', 'PWD', 'SHELL', 'USER', 'LC_ALL'];
const ADDITIONS = ['BB_ENV_PASSTHROUGH_ADDITIONS', 'BB_ENV_EXTRAWHITE'];

/** What BitBake takes from the environment unless BB_ENV_PASSTHROUGH gives another list. */
export const USUAL_VARIABLES = ['BBPATH', 'BB_PRESERVE_ENV', ...ADDITIONS, ...EXPORTED];

export interface AdmittedEnvironment {
  /** What becomes variables, and is Python's environment while parsing. */
  readonly admitted: Readonly<Record<string, string>>;
  /** BB_ORIGENV. */
  readonly original: Readonly<Record<string, string>>;
}

/** The host's environment without Bakebox's own secrets. */
export function visibleVariables(env: Environment): Record<string, string> {
  const entries = Object.entries(withoutSecrets(env));
  return Object.fromEntries(
    entries.filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

/** The `usual` variables, and those that BB_ENV_PASSTHROUGH and its like let through. */
export function passedThrough(
  all: Readonly<Record<string, string>>,
  usual: readonly string[],
): Record<string, string> {
  if ('BB_PRESERVE_ENV' in all) return { ...all };
  const read = (name: string): string | undefined => all[name];
  const replacement = underBothNames('BB_ENV_PASSTHROUGH', read);
  const listed =
    replacement === undefined
      ? usual
      : [...words(replacement), 'BB_ENV_PASSTHROUGH', 'BB_ENV_WHITELIST', ...ADDITIONS];
  const names = [...listed, ...words(underBothNames('BB_ENV_PASSTHROUGH_ADDITIONS', read))];
  return Object.fromEntries(Object.entries(all).filter(([name]) => names.includes(name)));
}

/** The admitted values that the user asked for, as opposed to `HOME` and its like. */
export function listedValues(admitted: AdmittedEnvironment['admitted']): string[] {
  return Object.entries(admitted)
    .filter(([name]) => !USUAL_VARIABLES.includes(name))
    .map(([, value]) => value);
}

export function importEnvironment(
  store: Datastore,
  { admitted, original }: AdmittedEnvironment,
): void {
  for (const [name, value] of Object.entries(admitted)) {
    const shape = store.family.names.shape(name);
    if (shape.foreign || shape.edit) continue;
    store.assign(name, value, { operation: 'from env', fromHost: true });
    if (EXPORTED.includes(name))
      store.setFlag(name, 'export', true, { operation: 'auto env export' });
  }
  store.assign(
    'BB_ORIGENV',
    { variables: original },
    { fromHost: Object.keys(original).length > 0 },
  );
}
