import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { pinImages } from '../../dist/container/manage-images.js';
import { hostProgram } from '../support/engine.js';
import {
  didWork,
  dockerClient,
  imageTest,
  importImage,
  openImageRig,
  readLock,
  removeImage,
  tinyImages,
  unique,
} from './image-rig.js';
import { diagnosticFrom, folder, projectOptions, until } from './rig.js';

const registryTest = imageTest.withPrograms('docker-registry').serial;
const LOGIN = { username: 'tester', password: 'open:sesame' };
const PASSWORD_HASH = '$2y$04$abcdefghijklmnopqrstuu2GbQLdjwBFdH8CcOE866nGziodmvO8K';

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A private registry on the loopback, with an environment that is logged in to it. */
async function startRegistry(t) {
  const host = `127.0.0.1:${await freePort()}`;
  const auth = Buffer.from(`${LOGIN.username}:${LOGIN.password}`).toString('base64');
  const dir = folder(t, {
    htpasswd: `${LOGIN.username}:${PASSWORD_HASH}\n`,
    'config.json': JSON.stringify({ auths: { [host]: { auth } } }),
    'registry.yml': JSON.stringify({
      version: '0.1',
      storage: { inmemory: {} },
      http: { addr: host },
      auth: { htpasswd: { realm: 'test', path: 'htpasswd' } },
    }),
  });
  const server = spawn(hostProgram('docker-registry'), ['serve', 'registry.yml'], {
    cwd: dir,
    stdio: 'ignore',
  });
  t.teardown(() => server.kill());
  await until(() =>
    fetch(`http://${host}/`).then(
      () => true,
      () => server.exitCode !== null,
    ),
  );
  const docker = await dockerClient();
  const forget = async () => {
    const images = (await docker.listImages()).filter(({ RepoDigests }) =>
      RepoDigests?.some((name) => name.startsWith(`${host}/`)),
    );
    for (const { Id } of images) await removeImage(Id);
  };
  t.teardown(forget);
  const reference = `${host}/${unique()}:1`;
  /** Leaves the image in the registry, and nothing of the registry's on the engine. */
  const publish = async (marker) => {
    await importImage(t, marker, reference);
    t.notRegex(
      await text(await docker.getImage(reference).push({ authconfig: LOGIN })),
      /"error"/u,
    );
    await forget();
  };
  return { host, reference, publish, server, env: { DOCKER_CONFIG: dir } };
}

registryTest(
  'a reference is pulled with stored credentials, and stays at its pin when the tag moves',
  async (t) => {
    const { reference, publish, env, server } = await startRegistry(t);
    const dir = folder(t);
    const marker = async () => {
      const rig = await openImageRig(t, { dir, env });
      const { stdout } = await rig.run(['cat', '/marker'], { image: reference });
      return [stdout, didWork(rig.events)];
    };
    await publish('one');
    t.deepEqual(await marker(), ['one', true]);
    t.regex(readLock(dir).images[reference].pull, /^127\.0\.0\.1:\d+\/\w+@sha256:/u);

    await publish('two');
    t.deepEqual(await marker(), ['one', true]);
    t.deepEqual(await marker(), ['one', false]);

    await pinImages([reference], { ...(await projectOptions(dir, { env })), refresh: true });
    t.deepEqual(await marker(), ['two', false]);

    server.kill();
    await once(server, 'exit');
    await removeImage(reference);
    await importImage(t, 'three', reference);
    const mismatch = await diagnosticFrom(t, marker());
    t.is(mismatch.code, 'image-mismatch');
    t.regex(mismatch.details.at(-1), /cannot pull/u);
  },
);

registryTest(
  "a failed pull says what to do, and a credential helper serves a Dockerfile's base",
  async (t) => {
    const { host, reference, publish, env } = await startRegistry(t);
    await publish('private');
    const loggedOut = await openImageRig(t, { env: { DOCKER_CONFIG: folder(t) } });
    t.regex((await diagnosticFrom(t, loggedOut.resolve(reference))).remedy, /docker login/u);
    t.regex(
      (await diagnosticFrom(t, (await openImageRig(t, { env })).resolve(`${reference}0`))).remedy,
      /name and tag/u,
    );

    const answer = JSON.stringify({ Username: LOGIN.username, Secret: LOGIN.password });
    const dir = folder(t, {
      Dockerfile: `FROM ${reference}\nENV STAGE=built\n`,
      'config.json': '{"credsStore": "test"}',
      'docker-credential-test': `#!/bin/sh\n[ "$1 $(cat)" = "get ${host}" ] && echo '${answer}'\n`,
    });
    fs.chmodSync(path.join(dir, 'docker-credential-test'), 0o755);
    const { sh } = await openImageRig(t, {
      dir,
      env: { DOCKER_CONFIG: dir, PATH: `${dir}:${process.env.PATH}` },
    });
    t.like(await sh('echo $(cat /marker) $STAGE', { image: dir }), { stdout: 'private built\n' });
  },
);

registryTest(
  "a built-in image is built on the registry's base, and without one says what to install",
  async (t) => {
    const { reference, publish, env } = await startRegistry(t);
    const imagesDir = tinyImages(t, 'cp /marker /made');
    const settings = { imagesDir, env: { ...env, BAKEBOX_BASE_IMAGE: reference, PATH: folder(t) } };
    const missing = await diagnosticFrom(t, (await openImageRig(t, settings)).resolve('tiny'));
    t.is(missing.code, 'no-image-base');
    t.regex(missing.details[0], /cannot pull/u);
    t.regex(missing.remedy, /apt-get install mmdebstrap/u);

    await publish('from the registry');
    t.like(await (await openImageRig(t, settings)).run(['cat', '/made'], { image: 'tiny' }), {
      stdout: 'from the registry',
    });
  },
);
