import type { Environment } from '../../common/paths.js';
import { withoutSecrets } from '../../common/secrets.js';
import { words } from '../../common/text.js';
import { DEFAULT_PATH } from '../../container/guest.js';
import type { Datastore } from '../../datastore/datastore.js';
import { underBothNames } from '../../syntax/dialect.js';

// BitBake exports BBSERVER too, which would make using the server change signatures.
const EXPORTED = ['BB_TASKHASH', 'HOME', 'LOGNAME', 'PATH', 'PWD', 'SHELL', 'USER', 'LC_ALL'];
const STEERING = ['BBPATH', 'BB_PRESERVE_ENV', 'BB_ENV_PASSTHROUGH_ADDITIONS', 'BB_ENV_EXTRAWHITE'];

export interface AdmittedEnvironment {
  /** What becomes variables, and is Python's environment while parsing. */
  readonly admitted: Readonly<Record<string, string>>;
  /** BB_ORIGENV. */
  readonly original: Readonly<Record<string, string>>;
}

/** An isolated build takes in only what the user lists; others also take BitBake's usual few. */
export function admitEnvironment(env: Environment, isolated: boolean): AdmittedEnvironment {
  const visible = Object.entries(withoutSecrets(env));
  const all = Object.fromEntries(
    visible.filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
  if (!isolated) {
    // Commands are found in the image, whatever the host's PATH lacks.
    all['PATH'] = [...new Set([...(all['PATH'] ?? '').split(':'), ...DEFAULT_PATH.split(':')])]
      .filter(Boolean)
      .join(':');
  }
  const read = (name: string): string | undefined => all[name];
  const replacement = underBothNames('BB_ENV_PASSTHROUGH', read);
  const usual = isolated ? [] : [...STEERING, ...EXPORTED];
  const names =
    'BB_PRESERVE_ENV' in all
      ? Object.keys(all)
      : [
          ...(replacement === undefined
            ? usual
            : [
                ...words(replacement),
                'BB_ENV_PASSTHROUGH',
                'BB_ENV_WHITELIST',
                ...STEERING.slice(2),
              ]),
          ...words(underBothNames('BB_ENV_PASSTHROUGH_ADDITIONS', read)),
        ];
  const admitted = Object.fromEntries(Object.entries(all).filter(([name]) => names.includes(name)));
  if (!isolated) admitted['LC_ALL'] = 'en_US.UTF-8';
  return { admitted, original: isolated ? admitted : all };
}

export function importEnvironment(
  store: Datastore,
  { admitted, original }: AdmittedEnvironment,
): void {
  for (const [name, value] of Object.entries(admitted)) {
    const shape = store.family.names.shape(name);
    if (shape.foreign || shape.edit) continue;
    store.assign(name, value, { operation: 'from env' });
    if (EXPORTED.includes(name))
      store.setFlag(name, 'export', true, { operation: 'auto env export' });
  }
  store.assign('BB_ORIGENV', { variables: original });
}
