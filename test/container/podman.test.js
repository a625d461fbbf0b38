// Where Podman differs from Docker. To run the other tests on it, point DOCKER_HOST at its socket.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { finished } from 'node:stream/promises';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { imageArchive, imageTest } from './image-rig.js';
import { bind, folder, openRig, until } from './rig.js';

const image = 'localhost/tiny:1';

/** A Podman that keeps everything in a folder of its own. */
async function startPodman(t) {
  // Podman's own limits are above what root may set on some machines.
  const dir = folder(t, {
    'containers.conf': '[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]\n',
  });
  const env = { DOCKER_HOST: `unix://${dir}/socket` };
  const own = {
    PATH: `${process.env.PATH}:/usr/sbin`,
    CONTAINERS_CONF: `${dir}/containers.conf`,
    http_proxy: 'unwanted',
  };
  const service = spawn(
    'podman',
    [
      ...['root', 'runroot', 'tmpdir', 'network-config-dir'].flatMap((name) => [
        `--${name}`,
        path.join(dir, name),
      ]),
      '--storage-driver=vfs',
      '--cgroup-manager=cgroupfs',
      '--events-backend=none',
      'system',
      'service',
      '--time=0',
      env.DOCKER_HOST,
    ],
    { env: own, stdio: 'ignore' },
  );
  const ended = once(service, 'exit');
  t.teardown(() => service.kill() && ended);
  await until(() => fs.existsSync(`${dir}/socket`) || service.exitCode !== null);
  const docker = await (await connectEngine(env)).client();
  await finished((await docker.importImage(imageArchive(''), { repo: image })).resume());
  return { env, docker };
}

const test = imageTest.withPrograms('podman').needing(process.getuid() === 0, 'root');

test('on Podman a container has only its own environment, and a removal from outside counts as a kill', async (t) => {
  const { env, docker } = await startPodman(t);
  const { sh, start } = await openRig(t, 'docker', { env });
  const work = folder(t);
  const { code, stdout } = await sh('cat > /work/got; env | cut -d= -f1 | sort | xargs', {
    image,
    input: 'through',
    mounts: [bind(work, '/work', true)],
  });
  t.deepEqual([code, stdout], [0, 'HOME HOSTNAME PATH PWD SHLVL TZ\n']);
  t.is(fs.readFileSync(path.join(work, 'got'), 'utf8'), 'through');

  const container = await start(['cat'], { image });
  await docker.getContainer((await docker.listContainers())[0].Id).remove({ force: true });
  t.like(await container.exited, { code: 137 });
});
