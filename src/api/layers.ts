import type { Workspace } from '../engine/workspace.js';
import type { NewLayer } from '../tools/layers/create.js';
import type { FetchLayersOptions } from '../tools/layers/fetch.js';
import type { LayerContext } from '../tools/layers/layer-list.js';
import type { ListingOptions } from '../tools/layers/listings.js';
import type { Host } from './host.js';

export type LayerEditOptions = Pick<LayerContext, 'force' | 'say'>;

function contextOf(host: Host, { force, say }: LayerEditOptions): LayerContext {
  return { ...host.location, force, say, open: (work) => host.open({}, work) };
}

/** The lines of a listing, with the paths that the user knows. */
function listing(
  host: Host,
  list: (workspace: Workspace) => string[] | Promise<string[]>,
): Promise<string[]> {
  return host.open({}, async (workspace) => workspace.aliases.revealAll(await list(workspace)));
}

export async function listLayers(host: Host): Promise<string[]> {
  const { showLayers } = await import('../tools/layers/listings.js');
  return listing(host, showLayers);
}

export async function listRecipes(host: Host, options: ListingOptions): Promise<string[]> {
  const { showRecipes } = await import('../tools/layers/listings.js');
  return listing(host, (workspace) => showRecipes(workspace, options));
}

export async function listOverlayed(host: Host, options: ListingOptions): Promise<string[]> {
  const { showOverlayed } = await import('../tools/layers/listings.js');
  return listing(host, (workspace) => showOverlayed(workspace, options));
}

export async function listAppends(host: Host, options: ListingOptions): Promise<string[]> {
  const { showAppends } = await import('../tools/layers/listings.js');
  return listing(host, (workspace) => showAppends(workspace, options));
}

export async function addLayers(
  host: Host,
  directories: readonly string[],
  options: LayerEditOptions,
): Promise<void> {
  const tool = await import('../tools/layers/layer-list.js');
  await tool.addLayers(directories, contextOf(host, options));
}

export async function removeLayers(
  host: Host,
  patterns: readonly string[],
  options: LayerEditOptions,
): Promise<void> {
  const tool = await import('../tools/layers/layer-list.js');
  await tool.removeLayers(patterns, contextOf(host, options));
}

export async function createLayer(
  host: Host,
  layer: NewLayer,
  options: LayerEditOptions,
): Promise<void> {
  const tool = await import('../tools/layers/create.js');
  await tool.createLayer(layer, contextOf(host, options));
}

export async function fetchLayers(
  host: Host,
  request: FetchLayersOptions,
  options: LayerEditOptions,
): Promise<void> {
  const tool = await import('../tools/layers/fetch.js');
  await tool.fetchLayers(request, contextOf(host, options));
}
