import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { isWithin } from '../../common/paths.js';
import { byText } from '../../common/text.js';
import { has } from '../choice.js';
import { checkLayer } from '../git-layers.js';
import type { DeclaredLayer } from '../project-file.js';
import type { LayerSetting } from './format.js';
import type { Loaded } from './repositories.js';

const OFF: readonly LayerSetting[] = ['disabled', 'excluded', 'n', 'no', 'false', '0', 0, false];

/** It has a conf/bitbake.conf and recipes of its own, which are not meant for any build. */
export const isBitBake = (directory: string): boolean =>
  has(directory, 'bin/bitbake') && has(directory, 'lib/bb') && !has(directory, 'conf/layer.conf');

/**
 * In the order of BBLAYERS: by falling `prio`, then by the names of the repository and the layer.
 */
export function layersOf({ repos, merged }: Loaded): DeclaredLayer[] {
  const listed = repos.flatMap(({ id, name, directory, written, source }) => {
    const entries = Object.entries(written.layers ?? {});
    return (entries.length > 0 ? entries : [['', null] as const])
      .filter(([, setting]) => !OFF.includes(setting))
      .map(([layer, setting]) => ({
        repo: name,
        layer,
        priority: (typeof setting === 'object' && setting?.prio) || 0,
        directory: path.join(directory, layer).replace(/(?<=.)\/$/, ''),
        position: merged.positionOf(['repos', id, 'layers', layer]),
        checkout: source?.directory,
      }));
  });
  const layers = listed
    .filter(({ directory }) => !isBitBake(directory))
    .sort((a, b) => b.priority - a.priority || byText(a.repo, b.repo) || byText(a.layer, b.layer));
  layers.forEach(checkLayer);
  if (layers.some(({ directory }) => has(directory, 'conf/bitbake.conf')))
    layers.forEach(requireLayerConf);
  return layers;
}

function requireLayerConf({ directory, position }: DeclaredLayer): void {
  if (has(directory, 'conf/layer.conf')) return;
  fail('layer-missing', `${directory} is not a layer: it has no conf/layer.conf`, {
    position,
    remedy: 'List the folders that are layers under `layers`, or write layers: { .: disabled }.',
  });
}

const escaped = (text: string): string => text.replace(/[.+]/g, '\\$&');

/**
 * For BBMASK. A layer of all the recipes under its folder must not take in the checkouts that lie
 * there too.
 */
export function checkoutMasks(layers: readonly string[], checkouts: readonly string[]): string[] {
  const plain = layers.filter((layer) => !has(layer, 'conf/layer.conf'));
  return checkouts.flatMap((checkout) => {
    if (layers.includes(checkout) || !plain.some((layer) => isWithin(layer, checkout))) return [];
    const enabled = layers
      .filter((layer) => isWithin(checkout, layer))
      .map((layer) => `(?!${escaped(path.relative(checkout, layer))}/)`);
    return [`^${escaped(checkout)}/${enabled.join('')}`];
  });
}
