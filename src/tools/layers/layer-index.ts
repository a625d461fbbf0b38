import { fail } from '../../common/diagnostic.js';
import { didYouMean } from '../../common/suggestions.js';

/** The tables of a layer index's REST API, as far as they are used. */
export interface IndexTables {
  readonly branches: readonly { id: number; name: string }[];
  readonly layerItems: readonly { id: number; name: string; vcs_url?: string }[];
  readonly layerBranches: readonly {
    id: number;
    layer: number;
    branch: number;
    collection?: string | null;
    vcs_subdir?: string | null;
    actual_branch?: string | null;
  }[];
  readonly layerDependencies: readonly {
    layerbranch: number;
    dependency: number;
    required?: boolean;
  }[];
}

export interface IndexedLayer {
  readonly name: string;
  readonly collection: string | undefined;
  readonly url: string;
  readonly branch: string;
  readonly subdirectory: string;
  readonly needs: readonly { name: string; required: boolean }[];
}

/** The layers by name. One that is on several of `branches` is taken from the first. */
export function layersIn(
  tables: IndexTables,
  branches: readonly string[],
): Map<string, IndexedLayer> {
  const items = new Map(tables.layerItems.map((item) => [item.id, item]));
  const layers = new Map<string, IndexedLayer>();
  for (const branch of branches.flatMap((name) =>
    tables.branches.filter((each) => each.name === name),
  )) {
    for (const entry of tables.layerBranches) {
      const item = items.get(entry.layer);
      if (entry.branch !== branch.id || !item || layers.has(item.name)) continue;
      layers.set(item.name, {
        name: item.name,
        collection: entry.collection || undefined,
        url: String(item.vcs_url ?? ''),
        branch: String(entry.actual_branch || branch.name),
        subdirectory: String(entry.vcs_subdir ?? ''),
        needs: tables.layerDependencies
          .filter(({ layerbranch }) => layerbranch === entry.id)
          .map(({ dependency, required = true }) => ({
            name: items.get(dependency)?.name ?? `number ${dependency}`,
            required,
          })),
      });
    }
  }
  return layers;
}

/**
 * The wanted layers and all that they need or recommend, dependencies first. Those that are
 * `present` are left out.
 */
export function withDependencies(
  index: ReadonlyMap<string, IndexedLayer>,
  wanted: readonly string[],
  present: (name: string, layer?: IndexedLayer) => boolean,
): IndexedLayer[] {
  const seen = new Set<string>();
  const visit = (name: string, required: boolean, neededBy?: string): IndexedLayer[] => {
    const layer = index.get(name);
    if (seen.has(name) || present(name, layer) || (!layer && !required)) return [];
    if (!layer) {
      const user = neededBy ? `, and ${neededBy} needs it` : '';
      fail('layer-missing', `the layer index has no layer named ${name} on this branch${user}`, {
        details: didYouMean(name, index.keys()),
        remedy: 'Check the name, choose another branch with -b, or leave it out with -i.',
      });
    }
    seen.add(name);
    return [...layer.needs.flatMap((need) => visit(need.name, need.required, name)), layer];
  };
  return wanted.flatMap((name) => visit(name, true));
}
