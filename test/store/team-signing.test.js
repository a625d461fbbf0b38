import fs from 'node:fs';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { generateKeys } from '../../dist/store/team/keys.js';
import { encodeRecord } from '../../dist/store/team/shared-record.js';
import { readTree, workspace } from './rig.js';
import { WRITE, machine, published, shelfPath } from './team-rig.js';

const [ours, theirs] = [generateKeys(), generateKeys()];
const signing = ({ privateKey }) => ({ BAKEBOX_TEAM_CACHE_SIGNING_KEY: privateKey });
const trusting = (...keys) => ({
  BAKEBOX_TEAM_CACHE_TRUSTED_KEYS: keys.map(({ publicKey }) => publicKey).join(' '),
});
const NAMES = ['ours', 'theirs', 'unsigned'];

async function mixedCache(t) {
  const root = workspace(t)('team');
  const env = { BAKEBOX_TEAM_CACHE: root };
  await published(t, { ...env, ...signing(ours) }, { ours: { file: 'ours' } });
  await published(t, { ...env, ...signing(theirs) }, { theirs: { file: 'theirs' } });
  await published(t, env, { unsigned: { file: 'unsigned' } });
  return { root, env };
}

async function found({ store }, names) {
  const records = await store.lookUp(names.map(sha256));
  return names.filter((name) => records.has(sha256(name)));
}

test('a client that requires signatures takes only those of its keys, with one warning', async (t) => {
  const { env } = await mixedCache(t);
  const strict = await machine(t, { ...env, ...trusting(ours) });
  t.deepEqual([await found(strict, NAMES), strict.codes()], [['ours'], ['team-cache-untrusted']]);
  t.deepEqual(readTree(await strict.restore('ours')), { file: 'ours' });
  t.deepEqual(await found(await machine(t, { ...env, ...trusting(ours, theirs) }), NAMES), [
    'ours',
    'theirs',
  ]);
  t.deepEqual(await found(await machine(t, env), NAMES), NAMES);
});

test('local copies of untrusted entries, and their aliases, do not slip through', async (t) => {
  const { root, env } = await mixedCache(t);
  const lax = await machine(t, env);
  for (const name of NAMES) {
    const record = await lax.find(name);
    await lax.restore(name);
    await lax.restore(name);
    lax.store.alias(sha256(`alias of ${name}`), record);
  }
  await lax.save('own');
  await lax.store.close();
  fs.rmSync(`${root}/v1`, { recursive: true });
  const all = [...NAMES, ...NAMES.map((name) => `alias of ${name}`), 'own'];
  for (const place of [env, { BAKEBOX_TEAM_CACHE: 'off' }]) {
    t.deepEqual(await found(await machine(t, { ...place, ...trusting(ours) }, lax), all), [
      'ours',
      'alias of ours',
      'own',
    ]);
  }

  const signer = await machine(t, { ...env, ...WRITE, ...signing(ours) }, lax);
  await signer.store.publish(all.map(sha256));
  await signer.store.close();
  t.deepEqual(
    await found(await machine(t, env), all),
    ['ours', 'alias of ours', 'own'],
    'nor does a signer vouch for them',
  );
});

test('a signature does not fit another output or another key', async (t) => {
  const { root, env } = await mixedCache(t);
  const read = (name) =>
    JSON.parse(fs.readFileSync(shelfPath(root, 'records', sha256(name)), 'utf8'));
  const [signed, unsigned] = [read('ours'), read('unsigned')];
  for (const claims of [
    { ...signed, digest: unsigned.digest },
    { ...signed, key: unsigned.key },
  ]) {
    const forged = {
      ...JSON.parse(encodeRecord(claims)),
      signer: signed.signer,
      signature: signed.signature,
    };
    fs.writeFileSync(shelfPath(root, 'records', claims.key), JSON.stringify(forged));
    const strict = await machine(t, { ...env, ...trusting(ours) });
    t.is((await strict.store.lookUp([claims.key])).size, 0);
    t.regex(strict.warnings[0].details[0], /does not match its signature/);
  }
});

test('a writer that begins to sign replaces its unsigned entries', async (t) => {
  const env = { BAKEBOX_TEAM_CACHE: workspace(t)('team') };
  const before = await machine(t, { ...env, ...WRITE });
  const { key } = await before.save('a');
  await before.store.close();
  const after = await machine(t, { ...env, ...WRITE, ...signing(ours) }, before);
  await after.store.publish([key]);
  await after.store.close();
  t.deepEqual(await found(await machine(t, { ...env, ...trusting(ours) }), ['a']), ['a']);
});
