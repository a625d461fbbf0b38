import type { Engine } from '../container/docker/engine.js';
import { isAlive } from '../container/docker/owner.js';

/** On every service and secret. Its value says which client made it. */
export const BUILD_LABEL = 'bakebox.build';

/** Where the client cannot be looked up, what is this old counts as left behind. */
const ABANDONED_AFTER_MS = 7 * 24 * 60 * 60 * 1000;

interface Listed {
  readonly ID: string;
  readonly CreatedAt: string;
  readonly Spec: { readonly Labels?: Readonly<Record<string, string>> };
}

export const withLabel = (label: string): string =>
  `filters=${encodeURIComponent(JSON.stringify({ label: [label] }))}`;

/** Services go first, as a secret that one uses cannot be removed. */
async function sweep(
  engine: Engine,
  label: string,
  isDoomed: (owner: string, ageMs: number) => boolean,
): Promise<void> {
  for (const kind of ['services', 'secrets']) {
    const listed = (await engine.request(
      'GET',
      `/${kind}?${withLabel(label)}`,
      `list the Swarm's ${kind}`,
    )) as Listed[];
    const doomed = listed.filter(({ Spec, CreatedAt }) =>
      isDoomed(Spec.Labels?.[BUILD_LABEL] ?? '', Date.now() - Date.parse(CreatedAt)),
    );
    await Promise.all(
      doomed.map(({ ID }) =>
        engine.request('DELETE', `/${kind}/${ID}`, `remove one of the Swarm's ${kind}`),
      ),
    );
  }
}

export function removeBuild(engine: Engine, owner: string): Promise<void> {
  return sweep(engine, `${BUILD_LABEL}=${owner}`, () => true);
}

export function removeAbandonedBuilds(engine: Engine): Promise<void> {
  return sweep(
    engine,
    BUILD_LABEL,
    (owner, ageMs) => !(isAlive(owner) ?? ageMs < ABANDONED_AFTER_MS),
  );
}
