import { sha256 } from '../../dist/common/hash.js';
import { OutputStore } from '../../dist/store/outputs.js';
import { readTeamSettings, readTrustedKeys } from '../../dist/store/team/settings.js';
import { workspace, writeTree } from './rig.js';

export const LABEL = { recipe: 'demo', task: 'do_install', durationMs: 1500 };
export const WRITE = { BAKEBOX_TEAM_CACHE_MODE: 'write' };

/** The path of a record or an object in a team cache. */
export const shelfPath = (root, kind, hash) =>
  `${root}/v1/${kind}/${hash.slice(0, 2)}/${hash.slice(2)}`;

/**
 * One build's view of the caches. Keys are given by name. `home` is another machine's, to use its
 * local cache.
 */
export async function machine(t, env = {}, { home = workspace(t), signal } = {}) {
  const warnings = [];
  const warn = (warning) => warnings.push(warning);
  const sources = { env, cwd: home() };
  const team = readTeamSettings(sources, warn);
  const store = await OutputStore.open(home('cache'), warn, {
    team,
    signal,
    trustedKeys: readTrustedKeys(sources),
  });
  t.teardown(() => store.close());
  const find = async (name, options) =>
    (await store.lookUp([sha256(name)], options)).get(sha256(name));
  return {
    home,
    store,
    team,
    warnings,
    find,
    codes: () => warnings.map(({ code }) => code),
    fate: async (name) => (await store.fates([sha256(name)])).get(sha256(name)),
    /** `files` is a directory, or what `writeTree` takes. */
    save: (name, files = { file: name }) =>
      store.save(
        sha256(name),
        [typeof files === 'string' ? files : writeTree(home('source', name), files)],
        LABEL,
      ),
    /** Gives the directory. */
    restore: async (name) => {
      await store.restore(await find(name), [home('target')]);
      return home('target');
    },
  };
}

/** Fills a team cache from a machine of its own, and gives the records. */
export async function published(t, env, trees) {
  const writer = await machine(t, { ...env, ...WRITE });
  const records = [];
  for (const [name, files] of Object.entries(trees)) records.push(await writer.save(name, files));
  await writer.store.close();
  t.deepEqual(writer.warnings, []);
  return records;
}

export const failureOf = async (t, work) => (await t.throwsAsync(work)).diagnostic?.code;
