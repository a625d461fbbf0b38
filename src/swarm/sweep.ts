import type { Engine } from '../container/docker/engine.js';
import { isAlive } from '../container/docker/owner.js';

/** On every service and secret. Its value says which client made it. */
export const BUILD_LABEL = 'bakebox.build';

/**
 * If we cannot tell whether its client is alive, a service or secret this old counts as abandoned.
 */
const ABANDONED_AFTER_MS = 7 * 24 * 60 * 60 * 1000;

interface Listed {
  readonly ID: string;
  readonly CreatedAt: string;
  readonly Spec: { readonly Name: string; readonly Labels?: Readonly<Record<string, string>> };
}

export const withLabel = (label: string): string =>
  `filters=${encodeURIComponent(JSON.stringify({ label: [label] }))}`;

/** Gives the names of what it removes. Services go first, as a secret in use cannot be removed. */
async function sweep(
  engine: Engine,
  label: string,
  shouldRemove: (owner: string, ageMs: number) => boolean,
): Promise<string[]> {
  const names: string[] = [];
  for (const kind of ['services', 'secrets']) {
    const listed = (await engine.request(
      'GET',
      `/${kind}?${withLabel(label)}`,
      `list the Swarm's ${kind}`,
    )) as Listed[];
    const picked = listed.filter(({ Spec, CreatedAt }) =>
      shouldRemove(Spec.Labels?.[BUILD_LABEL] ?? '', Date.now() - Date.parse(CreatedAt)),
    );
    await Promise.all(
      picked.map(({ ID }) =>
        engine.request('DELETE', `/${kind}/${ID}`, `remove one of the Swarm's ${kind}`),
      ),
    );
    names.push(...picked.map(({ Spec }) => Spec.Name));
  }
  return names;
}

export function removeBuild(engine: Engine, owner: string): Promise<string[]> {
  return sweep(engine, `${BUILD_LABEL}=${owner}`, () => true);
}

export async function removeAbandonedBuilds(engine: Engine): Promise<void> {
  await sweep(
    engine,
    BUILD_LABEL,
    (owner, ageMs) => !(isAlive(owner) ?? ageMs < ABANDONED_AFTER_MS),
  );
}
