import { fail, type Position } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import type { Datastore, Family } from '../../datastore/datastore.js';
import { RENAMED_VARIABLES } from '../../syntax/dialect.js';

/** Metadata lists its own renamed variables as flags of this one. */
const DECLARED = 'BB_RENAMED_VARIABLES';

function refuse(
  name: string,
  replacement: string,
  position: Position | undefined,
  where = '',
): never {
  // A replacement with a space in it is an explanation.
  if (replacement.includes(' '))
    return fail('renamed-variable', `${name}${where} ${replacement}`, {
      position,
      remedy: 'Remove it.',
    });
  return fail('renamed-variable', `${name}${where} has been renamed to ${replacement}`, {
    position,
    remedy: `Use ${replacement}.`,
  });
}

export function refuseRenamedEnvironment(env: Environment): void {
  for (const [name, replacement] of Object.entries(RENAMED_VARIABLES))
    if (env[name] !== undefined) refuse(name, replacement, undefined, ', set in the environment,');
}

/** Refuses the old names that the configuration uses, and gives a check for recipes. */
export function renamedVariableCheck(configuration: Datastore): NonNullable<Family['checkName']> {
  const renamed = new Map(Object.entries(RENAMED_VARIABLES));
  for (const [name, replacement] of configuration.flags(DECLARED))
    renamed.set(name, String(replacement));
  for (const [name, replacement] of renamed) {
    const variant = configuration.table.find(name)?.variants[0]?.name;
    if (variant || configuration.get(name, false) !== null)
      refuse(name, replacement, configuration.origin(variant ?? name));
  }
  return (name, position) => {
    const colon = name.indexOf(':');
    const stem = colon < 0 ? name : name.slice(0, colon);
    const replacement = renamed.get(stem);
    if (replacement) refuse(stem, replacement, position);
  };
}
