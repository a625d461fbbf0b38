import net from 'node:net';
import test from 'ava';
import sqlite3 from 'sqlite3';
import { RevisionDatabase } from '../../dist/services/prserv/revision-database.js';
import { RemotePrService } from '../../dist/services/prserv/remote.js';
import { RpcClient } from '../../dist/services/rpc/client.js';
import { BASE, closedPort, drain, recipes } from '../commands/fixtures.js';
import { listen } from '../store/servers.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

function project(t, host, more = '') {
  const rig = Rig.buildDirectory(t, {
    ...BASE,
    ...recipes({
      'app_1.0': `python do_compile() {
    import prserv.serv
    host, port = d.getVar("PRSERV_HOST").split(":")
    connection = prserv.serv.connect(host, int(port))
    assert connection.ping()
    revisions = [connection.getPR("app-1.0", "arm", checksum) for checksum in d.getVar("CHECKSUMS").split()]
    latest = connection.export("app-1.0", "", "", False)[1][0]["value"]
    connection.close()
    with open(d.expand("\${TOPDIR}/ran"), "a") as file:
        print(*revisions, "latest", latest, file=file)
}`,
    }),
  });
  const revisions = async (checksums) => {
    rig.write({
      'conf/local.conf': `PRSERV_HOST = "${host}"\nCHECKSUMS = "${checksums}"\n${more}\n`,
    });
    await rig.succeed('bitbake', 'app');
    return drain(rig)[0];
  };
  return { rig, revisions };
}

async function service(t, rig, ...args) {
  const { child, finished, printed } = rig.start(['prserv', '--port', '0', ...args]);
  let text = '';
  child.stdout.on('data', (data) => (text += data));
  t.teardown(() => child.kill() && finished);
  await printed(/Listening on .*\n/);
  return /on (.*)/.exec(text)[1];
}

const execute = (file, sql) =>
  new Promise((resolve, reject) => {
    const database = new sqlite3.Database(file);
    database.exec(sql, (error) => database.close(() => (error ? reject(error) : resolve())));
  });

executorTest(
  'PRSERV_HOST = "localhost:0" counts in PERSISTENT_DIR, and never backwards',
  async (t) => {
    const { rig, revisions } = project(t, 'localhost:0');
    t.is(await revisions('a a b'), '0 0 1 latest 1');
    rig.remove('tmp');
    t.is(await revisions('b a'), '1 2 latest 2');
    t.true(rig.exists('cache/bakebox-prserv.sqlite3'));
  },
);

executorTest('builds share a PR service, and stop at once without it', async (t) => {
  const address = await service(t, new Rig(t));
  t.is(await project(t, address).revisions('a b'), '0 1 latest 1');
  t.is(await project(t, address).revisions('b c'), '1 2 latest 2');
  const { rig, revisions } = project(t, `127.0.0.1:${await closedPort()}`);
  await t.throwsAsync(revisions('a'), {
    message: /local\.conf:1: cannot use the PR service at 127\.0\.0\.1/,
  });
  t.false(rig.exists('tmp/work'));
});

/**
 * Gives a function that asks the service at `address` for the revision of each checksum in turn.
 */
function asker(t, address) {
  const client = new RpcClient(address, 'PRSERVICE 1.0');
  t.teardown(() => client.close());
  return async (checksums, history = false) => {
    const requests = checksums
      .split(' ')
      .map((checksum) => ({ version: 'app-1.0', pkgarch: 'arm', checksum, history }));
    return (await client.invokeAll('get-pr', requests)).map(({ value }) => value).join(' ');
  };
}

executorTest(
  'with PRSERV_UPSTREAM, revisions go on from those of the upstream service',
  async (t) => {
    const address = await service(t, new Rig(t));
    await asker(t, address)('a b c');
    const local = (upstream) => project(t, 'localhost:0', `PRSERV_UPSTREAM = "${upstream}"`);
    t.is(await local(address).revisions('c x x y'), '2 2.0 2.0 2.1 latest 2.1');
    await t.throwsAsync(local(`127.0.0.1:${await closedPort()}`).revisions('a'), {
      message: /local\.conf:3: cannot use the PR service.*correct PRSERV_UPSTREAM/s,
    });
    await t.throwsAsync(local('nowhere').revisions('a'), {
      message: /PRSERV_UPSTREAM is "nowhere"/,
    });
  },
);

// As OpenEmbedded's prexport.bbclass does. Its script clears only BitBake's parse cache.
executorTest(
  'a recipe that asks the service while it is parsed is parsed every time',
  async (t) => {
    const { rig, revisions } = project(t, 'localhost:0');
    rig.write(
      recipes({
        'exporter_1.0': `python () {
    import prserv.serv
    rows = prserv.serv.connect("localhost", 0).export("app-1.0", "", "", False)[1]
    with open(d.expand("\${TOPDIR}/exported"), "w") as file:
        print([row["value"] for row in rows], file=file)
}`,
      }),
    );
    await revisions('a b');
    await rig.succeed('bitbake', '-p');
    t.is(rig.read('exported'), '[1]\n');
  },
);

test('services in a chain number their builds between those of their upstream', async (t) => {
  const top = await service(t, new Rig(t));
  const middle = await service(t, new Rig(t), '--upstream', top);
  const bottom = await service(t, new Rig(t), '--upstream', middle);
  const [askTop, askMiddle, askBottom] = [top, middle, bottom].map((address) => asker(t, address));
  t.is(await askTop('a b'), '0 1');
  t.is(await askMiddle('a a b x y x'), '0 0 1 1.0 1.1 1.2');
  t.is(await askBottom('x z'), '1.2 1.2.0');
  t.is(await askMiddle('a'), '1.3', "the upstream's 0 would be a step back");
  t.is(await askTop('c'), '2');
  t.is(await askMiddle('a'), '2.0');
  t.is(await askMiddle('x', true), '1.0');
  t.is(await askMiddle('0 1 2 3 4 5 6 7 8 9 9').then((text) => text.slice(-13)), '2.9 2.10 2.10');
});

test('a service hands out nothing while its upstream is away', async (t) => {
  const rig = new Rig(t);
  const ask = asker(t, await service(t, rig, '--upstream', `127.0.0.1:${await closedPort()}`));
  await t.throwsAsync(ask('a'), { message: /cannot use the PR service at 127/ });
  t.regex(
    (await rig.run('prserv', '--port', '0', '--upstream', 'nowhere')).stderr,
    /--upstream is "nowhere"/,
  );
});

test('a request is sent again when its connection drops, but not when the service hangs', async (t) => {
  const [, port] = (await service(t, new Rig(t))).split(':');
  const plan = ['drop', 'drop', 'pass', 'hang'];
  const relay = await listen(
    t,
    net.createServer((socket) => {
      const step = plan.shift();
      if (step === 'drop') socket.once('data', () => socket.destroy());
      if (step === 'pass')
        socket.pipe(net.connect(Number(port), '127.0.0.1').on('error', () => {})).pipe(socket);
    }),
  );
  const remote = (timeoutMs) =>
    new RemotePrService(`127.0.0.1:${relay}`, { signal: new AbortController().signal, timeoutMs });
  t.deepEqual(await remote().ask('get-pr', { version: 'v', pkgarch: 'p', checksum: 'a' }), {
    value: '0',
  });
  await t.throwsAsync(remote(500).ask('ping', {}), { message: /no answer in 0.5 s/ });
});

test('the service answers long and wrong requests', async (t) => {
  const client = new RpcClient(await service(t, new Rig(t)), 'PRSERVICE 1.0');
  t.teardown(() => client.close());
  const builds = ['a', 'b', 'c'].map((name) => ({
    version: `${name} é'`.repeat(5000),
    pkgarch: 'arm',
    checksum: 'x',
  }));
  for (const build of builds)
    t.deepEqual(await client.invoke('import-one', { ...build, value: 41 }), { value: 41 });
  await t.throwsAsync(client.invoke('get-pr', { version: 'a' }), { message: /has no pkgarch/ });
  await t.throwsAsync(client.invoke('import-one', { ...builds[0], value: 'soon' }), {
    message: /not a revision/,
  });
  t.deepEqual(
    (await client.invoke('export', {})).datainfo,
    builds.map((build) => ({ ...build, value: 41 })),
  );
  t.deepEqual(await client.invoke('get-pr', { ...builds[0], checksum: 'y' }), { value: '42' });
});

test('connections that race never give two builds one revision', async (t) => {
  const file = new Rig(t).path('pr.sqlite3');
  const revisionDatabases = await Promise.all([
    RevisionDatabase.open(file),
    RevisionDatabase.open(file),
  ]);
  const numbers = Array.from({ length: 12 }, (_, number) => number);
  const values = await Promise.all(
    numbers.map((number) =>
      revisionDatabases[number % 2].revision({
        version: 'v',
        pkgarch: 'p',
        checksum: `${number}`,
      }),
    ),
  );
  await Promise.all(revisionDatabases.map((revisionDatabase) => revisionDatabase.close()));
  t.deepEqual(
    values.map(Number).sort((a, b) => a - b),
    numbers,
  );
});

test("revisions go on from BitBake's database, and a newer or damaged one is left alone", async (t) => {
  const rig = new Rig(t, {
    damaged: 'not a database, but long enough to be taken for the start of one',
  });
  await execute(
    rig.path('old'),
    `CREATE TABLE PRMAIN_nohist (version, pkgarch, checksum, value INTEGER);
    INSERT INTO PRMAIN_nohist VALUES ('v', 'p', 'a', 9), ('v', 'p', 'b', 10)`,
  );
  const revisionDatabase = await RevisionDatabase.open(rig.path('new'), rig.path('old'));
  t.is(await revisionDatabase.revision({ version: 'v', pkgarch: 'p', checksum: 'b' }), '10');
  t.is(await revisionDatabase.revision({ version: 'v', pkgarch: 'p', checksum: 'a' }), '11');
  await revisionDatabase.close();
  await execute(rig.path('new'), 'PRAGMA user_version = 99');
  await t.throwsAsync(RevisionDatabase.open(rig.path('new')), { message: /format 99/ });
  await t.throwsAsync(RevisionDatabase.open(rig.path('damaged')), {
    message: /cannot use the PR database/,
  });
  t.regex(rig.read('damaged'), /^not a database/);
});
