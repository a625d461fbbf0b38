import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import test from 'ava';
import { sha256 } from '../../dist/common/hash.js';
import { chooseAccount } from '../../dist/container/docker/create-options.js';
import { candidateEndpoints } from '../../dist/container/docker/endpoint.js';
import { parseReference } from '../../dist/container/docker/reference.js';
import { dockerTest, hasSandbox, sandboxTest } from '../support/engine.js';
import { bind, diagnosticFrom, folder, openRig } from './rig.js';

const noEngine = (t) => ({ env: { DOCKER_HOST: `unix://${folder(t)}/absent.sock` } });

/** An engine of any version, which has no containers and fails every other request. */
async function fakeEngine(t, version, address = [path.join(folder(t), 'engine.sock')]) {
  const urls = [];
  const server = http
    .createServer(({ url }, response) => {
      urls.push(url);
      const works = /_ping|containers\/json/u.test(url);
      response.writeHead(works ? 200 : 500, {
        'Api-Version': version,
        'Content-Type': 'application/json',
      });
      response.end(
        JSON.stringify(works ? [] : { message: 'write /data: no space left on device' }),
      );
    })
    .listen(...address);
  await once(server, 'listening');
  t.teardown(() => server.close());
  const { port } = server.address();
  return {
    server,
    urls,
    env: {
      DOCKER_HOST: port ? `tcp://127.0.0.1:${port}` : `unix://${address[0]}`,
      DOCKER_TLS_VERIFY: '',
    },
  };
}

sandboxTest('with no engine, auto uses the sandbox and says so in one line', async (t) => {
  const { executor, events, dir } = await openRig(t, 'auto', noEngine(t));
  t.is(executor.kind, 'sandbox');
  t.is(events.length, 1);
  t.regex(events[0].diagnostic.message, /^no Docker engine answers .* not pinned$/u);
  await executor.resolveImage('default');
  t.false(fs.existsSync(path.join(dir, 'bakebox.lock')));
});

test('docker never falls back', async (t) => {
  const diagnostic = await diagnosticFrom(t, openRig(t, 'docker', noEngine(t)));
  t.is(diagnostic.code, 'no-engine');
  t.regex(diagnostic.message, /absent\.sock: no such socket/u);
});

const bothTest = dockerTest.needing(hasSandbox, 'Linux user namespaces');

bothTest("auto uses an engine, whose images never share the sandbox's identity", async (t) => {
  const [auto, sandbox] = [await openRig(t, 'auto'), await openRig(t, 'sandbox')];
  t.is(auto.executor.kind, 'docker');
  t.deepEqual(auto.events, []);
  t.regex((await auto.executor.resolveImage('default')).identity, /^docker:linux\/\w+:sha256:/u);
  t.regex((await sandbox.executor.resolveImage('default')).identity, /^sandbox:/u);
});

sandboxTest(
  'the sandbox serves only built-in names, and leaves system directories alone',
  async (t) => {
    const { executor, dir, start } = await openRig(t, 'sandbox');
    t.like(await executor.resolveImage('openembedded'), { name: 'openembedded' });
    for (const name of ['debian:bookworm', path.join(dir, 'Dockerfile')]) {
      t.is((await diagnosticFrom(t, executor.resolveImage(name))).code, 'image-needs-docker');
    }
    for (const parent of ['/usr/lib', '/etc/alternatives'].filter((directory) =>
      fs.existsSync(directory),
    )) {
      t.is(
        (
          await diagnosticFrom(
            t,
            start(['true'], { mounts: [bind(dir, `${parent}/bakebox-absent`)] }),
          )
        ).code,
        'mount-point',
      );
    }
  },
);

for (const [transport, address] of [
  ['a socket', undefined],
  ['TCP', [0, '127.0.0.1']],
]) {
  test(`speaks the engine's own API version over ${transport}, and explains its errors`, async (t) => {
    const { urls, env, server } = await fakeEngine(t, '1.99', address);
    const { executor } = await openRig(t, 'docker', { env });
    const full = await diagnosticFrom(t, executor.resolveImage('default'));
    t.regex(full.message, /no space left on device$/u);
    t.regex(full.remedy, /prune/u);
    t.deepEqual(
      urls.map((url) => url.split('/')[1]),
      ['_ping', 'v1.99', 'v1.99'],
    );
    t.regex(urls[1], /%7D$/u);
    server.close().closeAllConnections();
    t.is((await diagnosticFrom(t, executor.resolveImage('fetch'))).code, 'engine-lost');
  });
}

test('an engine that is too old, or a malformed address, is an error even for auto', async (t) => {
  t.is(
    (await diagnosticFrom(t, openRig(t, 'auto', await fakeEngine(t, '1.24')))).code,
    'engine-too-old',
  );
  t.is(
    (await diagnosticFrom(t, openRig(t, 'auto', { env: { DOCKER_HOST: 'ftp://x' } }))).code,
    'docker-host',
  );
});

test('DOCKER_HOST comes before DOCKER_CONTEXT, the current context and the usual sockets', (t) => {
  const context = (name) => ({
    [`.docker/contexts/meta/${sha256(name)}/meta.json`]: JSON.stringify({
      Endpoints: { docker: { Host: `unix:///${name}` } },
    }),
  });
  const HOME = folder(t, {
    '.docker/config.json': '{"currentContext": "one"}',
    ...context('one'),
    ...context('two'),
    'docker.sock': '',
  });
  const urls = (env) =>
    candidateEndpoints({ HOME, XDG_RUNTIME_DIR: HOME, ...env }).map(({ url }) => url);
  t.deepEqual(urls({ DOCKER_HOST: 'localhost:1', DOCKER_CONTEXT: 'two' }), ['tcp://localhost:1']);
  t.deepEqual(urls({ DOCKER_CONTEXT: 'two' }), ['unix:///two']);
  t.deepEqual(urls({}), ['unix:///one']);
  t.true(urls({ DOCKER_CONTEXT: 'default' }).includes(`unix://${HOME}/docker.sock`));
  t.throws(() => urls({ DOCKER_CONTEXT: 'three' }), {
    message: /no Docker context named 'three'/u,
  });
});

test("each kind of engine is asked for the user whose files are the invoker's", (t) => {
  const invoker = { uid: 501, gid: 20 };
  const account = (option, isPodman) =>
    chooseAccount({ SecurityOptions: [option] }, isPodman, invoker);
  t.deepEqual(account('name=seccomp,profile=default', false), invoker);
  t.deepEqual(account('name=rootless', false), { uid: 0, gid: 0 });
  t.deepEqual(account('name=rootless', true), { ...invoker, userNamespace: 'keep-id' });
  t.deepEqual(chooseAccount({ Rootless: true }, true, invoker), {
    ...invoker,
    userNamespace: 'keep-id',
  });
  t.deepEqual(
    chooseAccount({ SecurityOptions: ['name=rootless'] }, false, invoker, { HostConfig: {} }),
    invoker,
  );
  t.deepEqual(account('name=userns', false), { ...invoker, userNamespace: 'host' });
});

test('references are split as Docker splits them', (t) => {
  t.like(parseReference('debian'), {
    version: 'latest',
    registry: 'docker.io',
    canonical: 'docker.io/library/debian',
  });
  t.like(parseReference('team/tools:1'), {
    repository: 'team/tools',
    version: '1',
    canonical: 'docker.io/team/tools',
  });
  t.like(parseReference('localhost:5000/a'), {
    repository: 'localhost:5000/a',
    version: 'latest',
    registry: 'localhost:5000',
  });
  t.like(parseReference('a.example/b:1@sha256:0'), {
    repository: 'a.example/b',
    version: 'sha256:0',
    registry: 'a.example',
  });
});
