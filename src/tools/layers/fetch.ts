import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { isWithin, PACKAGE_ROOT } from '../../common/paths.js';
import { words } from '../../common/text.js';
import { isEnabled } from '../../datastore/value.js';
import { variablesOf } from '../../engine/inspect.js';
import type { Workspace } from '../../engine/workspace.js';
import { redactCredentials as redact } from '../../common/redact.js';
import { inPlace } from '../../bridge/mounts.js';
import { layersIn, withDependencies, type IndexedLayer, type IndexTables } from './layer-index.js';
import { addLayers, type LayerContext } from './layer-list.js';

const READER = path.join(PACKAGE_ROOT, 'src/python/bakebox/layer_index.py');
/** The index chooses the URLs, so git may use only the transports that run no command of theirs. */
const GIT_ENV = { GIT_ALLOW_PROTOCOL: 'git:http:https:ssh', GIT_TERMINAL_PROMPT: '0' };

export interface FetchLayersOptions {
  readonly names: readonly string[];
  readonly branch: string | undefined;
  readonly ignore: readonly string[];
  /** In place of BBLAYERS_FETCH_DIR. */
  readonly directory: string | undefined;
  readonly shallow: boolean;
  readonly showOnly: boolean;
}

/** Runs a command in a fetch container that sees only `mount`. Gives its output. */
async function networked(
  workspace: Workspace,
  argv: string[],
  mount: ReturnType<typeof inPlace>,
  what: string,
): Promise<string> {
  const { containers } = workspace;
  const { setup } = workspace.metadata;
  const image = await containers.image(
    setup.python.image === 'openembedded' ? 'openembedded' : 'default',
  );
  const kind = { image, mounts: [mount], network: true };
  const { code, stdout, stderr } = await containers.run(
    kind,
    { argv, env: GIT_ENV },
    workspace.options.signal,
  );
  if (code === 0) return stdout;
  return fail('layer-fetch', redact(`cannot ${what}`), {
    details: redact(stderr).trim().split('\n').slice(-10),
    remedy: 'Check the address, the branch and your network or proxy.',
  });
}

async function readIndexes(
  workspace: Workspace,
  urls: readonly string[],
  branches: readonly string[],
): Promise<Map<string, IndexedLayer>> {
  const layers = new Map<string, IndexedLayer>();
  for (const url of urls) {
    const api = url.replace(/;.*/, '').replace(/(\/api)?\/*$/, '/api/');
    const argv = ['python3', '-I', READER, api, ...branches];
    const text = await networked(
      workspace,
      argv,
      inPlace(READER, false),
      `read the layer index ${url}`,
    );
    for (const [name, layer] of layersIn(JSON.parse(text) as IndexTables, branches))
      if (!layers.has(name)) layers.set(name, layer);
  }
  return layers;
}

/** An existing checkout is used as it is. A new one is renamed into place only when complete. */
async function checkOut(
  workspace: Workspace,
  layer: IndexedLayer,
  parent: string,
  shallow: boolean,
  context: LayerContext,
): Promise<string> {
  const name = /([^/:]+?)(\.git)?\/*$/.exec(layer.url)?.[1] ?? '';
  const repository = path.join(parent, name);
  const directory = path.join(repository, layer.subdirectory);
  if (!/^\w[\w.+-]*$/.test(name) || !isWithin(repository, path.resolve(directory))) {
    fail('layer-fetch', `the index gives ${layer.name} an unusable place`, {
      details: [redact(`repository: ${layer.url}`), `folder: ${layer.subdirectory}`],
      remedy: 'Clone the layer yourself, and use `bakebox layers add-layer`.',
    });
  }
  if (fs.existsSync(repository)) {
    context.say(`Using ${repository} as it is`);
  } else {
    context.say(redact(`Cloning ${layer.url} (${layer.branch})`));
    fs.mkdirSync(parent, { recursive: true });
    const scratch = fs.mkdtempSync(path.join(parent, '.bakebox-'));
    try {
      const flags = ['--quiet', `--branch=${layer.branch}`, ...(shallow ? ['--depth=1'] : [])];
      const argv = ['git', 'clone', ...flags, '--', layer.url, `${scratch}/clone`];
      await networked(workspace, argv, inPlace(scratch, true), `clone ${layer.url}`);
      fs.renameSync(`${scratch}/clone`, repository);
    } finally {
      fs.rmSync(scratch, { recursive: true, force: true });
    }
  }
  return path.resolve(directory);
}

async function fetchMissing(
  workspace: Workspace,
  options: FetchLayersOptions,
  context: LayerContext,
): Promise<string[]> {
  const collections = workspace.metadata.main.layers.map(({ name }) => name);
  const wanted = [
    'BBLAYERS_LAYERINDEX_URL',
    'BBLAYERS_FETCH_DIR',
    'LAYERSERIES_CORENAMES',
    'BB_NO_NETWORK',
    ...collections.map((name) => `BBLAYERS_LAYERINDEX_NAME_${name}`),
  ];
  const [urls, configured, series, offline, ...indexNames] = (
    await variablesOf(
      workspace,
      {},
      wanted.map((name) => ({ name, expand: true })),
    )
  ).map(({ value }) => value);
  if (!urls)
    fail('bad-value', 'BBLAYERS_LAYERINDEX_URL is not set', {
      remedy: 'Set it to the address of a layer index.',
    });
  if (isEnabled(offline))
    fail('no-network', 'BB_NO_NETWORK forbids asking the layer index', {
      remedy: 'Unset it for this command.',
    });
  const branches = options.branch ? options.branch.split(',') : words(series || 'master');
  const layers = withDependencies(
    await readIndexes(workspace, words(urls), branches),
    options.names,
    (name, layer) =>
      options.ignore.includes(name) ||
      indexNames.includes(name) ||
      collections.includes(layer?.collection ?? name),
  );

  const row = (name: string, repository: string, folder: string): string =>
    `${name.padEnd(49)}  ${repository.padEnd(54)}  ${folder}`.trimEnd();
  if (layers.length === 0) context.say('Those layers are enabled already.');
  else
    context.say(
      [row('Layer', 'Git repository (branch)', 'Subdirectory'), '='.repeat(125)].join('\n'),
    );
  for (const { name, url, branch, subdirectory } of layers) {
    context.say(row(name, redact(`${url} (${branch})`), subdirectory));
    for (const user of layers)
      for (const need of user.needs)
        if (need.name === name)
          context.say(`  ${need.required ? 'required' : 'recommended'} by: ${user.name}`);
  }
  if (options.showOnly || layers.length === 0) return [];
  const parent = options.directory
    ? path.resolve(context.cwd, options.directory)
    : configured
      ? path.resolve(workspace.aliases.reveal(workspace.project.root), configured)
      : fail('bad-value', 'BBLAYERS_FETCH_DIR is not set', {
          remedy: 'Set it to the folder for fetched layers, or give --fetchdir.',
        });
  const directories = [];
  for (const layer of layers)
    directories.push(await checkOut(workspace, layer, parent, options.shallow, context));
  return directories;
}

/**
 * Looks layers up in BBLAYERS_LAYERINDEX_URL, clones them and their dependencies, and enables them.
 */
export async function fetchLayers(
  options: FetchLayersOptions,
  context: LayerContext,
): Promise<void> {
  const directories = await context.open((workspace) => fetchMissing(workspace, options, context));
  if (directories.length > 0) await addLayers(directories, context);
}
