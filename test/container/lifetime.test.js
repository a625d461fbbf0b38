import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { newOwner, OWNER_LABEL } from '../../dist/container/docker/owner.js';
import { dockerTest, engineEnv, executors, sandboxTest } from '../support/engine.js';
import { folder, hasReader, makeFifo, openRig, until } from './rig.js';

const DRIVER = fileURLToPath(new URL('driver.js', import.meta.url));
const env = { ...process.env, ...engineEnv };
const jsonFrom = async (program, args) =>
  JSON.parse((await promisify(execFile)(program, args, { env })).stdout);

async function containersMounting(directory) {
  const containers = await (
    await connectEngine(env)
  ).request('GET', '/containers/json?all=1', 'list containers');
  return containers.filter(({ Mounts }) => Mounts?.some(({ Source }) => Source === directory));
}

for (const { kind, test } of executors) {
  test.serial(`${kind}: nothing outlives SIGKILL to Bakebox's process group`, async (t) => {
    const dir = folder(t);
    const fifo = makeFifo(dir);
    const driver = spawn(process.execPath, [DRIVER, kind, dir, 'hold'], { env, detached: true });
    t.is(String((await once(driver.stdout, 'data'))[0]), 'held\n');
    t.true(hasReader(fifo));
    process.kill(-driver.pid, 'SIGKILL');
    await until(() => !hasReader(fifo));
    if (kind === 'docker') await until(async () => (await containersMounting(dir)).length === 0);
  });

  test.serial(`${kind}: finding a pinned image loads no library`, async (t) => {
    const args = [DRIVER, kind, folder(t), 'resolve'];
    await jsonFrom(process.execPath, args);
    t.deepEqual(await jsonFrom(process.execPath, args), []);
  });
}

dockerTest.serial("opening removes dead owners' containers, and no others", async (t) => {
  const docker = await (await connectEngine(env)).client();
  const rig = await openRig(t, 'docker');
  await rig.start(['cat'], {
    mounts: [{ kind: 'bind', source: rig.dir, target: '/in', writable: false }],
  });
  const [{ Image, Id }] = await containersMounting(rig.dir);
  const ownedBy = async (changes) => {
    const Labels = { [OWNER_LABEL]: Object.assign(newOwner().split(' '), changes).join(' ') };
    const container = await docker.createContainer({ Image, Cmd: ['true'], Labels });
    t.teardown(() => container.remove().catch(() => {}));
    return container;
  };
  const [HOST, PID, START] = [1, 4, 5];
  const dead = spawnSync('true').pid;
  const containers = [
    docker.getContainer(Id),
    await ownedBy({ [HOST]: 'elsewhere', [PID]: dead }),
    await ownedBy({ [PID]: dead }),
    ...(process.platform === 'linux' ? [await ownedBy({ [START]: '1' })] : []),
  ];
  await openRig(t, 'docker');
  const exists = (container) =>
    container.inspect().then(
      ({ State }) => State.Status !== 'removing',
      () => false,
    );
  t.deepEqual(
    await Promise.all(containers.map(exists)),
    containers.map((_, index) => index < 2),
  );
  await rig.executor.close();
  t.deepEqual(await containersMounting(rig.dir), []);
});

dockerTest.serial('a container that is removed from outside counts as killed', async (t) => {
  const docker = await (await connectEngine(env)).client();
  const { start, dir } = await openRig(t, 'docker');
  const container = await start(['cat'], {
    mounts: [{ kind: 'bind', source: dir, target: '/in', writable: false }],
  });
  await docker.getContainer((await containersMounting(dir))[0].Id).remove({ force: true });
  t.like(await container.exited, { code: 137 });
  await t.notThrowsAsync(container.remove());
});

sandboxTest
  .withPrograms('unshare')
  .serial('without user namespaces the sandbox says how to allow them', async (t) => {
    // The limit is set in a namespace made for this test, and holds only there.
    const script = 'echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"';
    const driver = [process.execPath, DRIVER, 'sandbox', folder(t), 'hold'];
    const diagnostic = await jsonFrom('unshare', ['-Ur', 'sh', '-c', script, 'sh', ...driver]);
    t.is(diagnostic.code, 'sandbox-unavailable');
    t.regex(diagnostic.remedy, /max_user_namespaces/u);
  });
