import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { dockerfileDefinition } from '../../dist/container/docker/dockerfile.js';
import { buildImages, listImages, pinImages } from '../../dist/container/manage-images.js';
import { dockerTest } from '../support/engine.js';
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
import { bind, diagnosticFrom, folder, openRig, projectOptions, writeFiles } from './rig.js';

dockerTest.serial('the default image has the promised tools', async (t) => {
  const tools =
    `gcc g++ make autoreconf automake libtoolize cmake meson ninja pkg-config python3 git git-lfs ssh
    patch file fakeroot tar gzip xz bzip2 zstd lz4 lzip unzip 7z cpio`.split(/\s+/u);
  const { sh } = await openRig(t, 'docker');
  t.like(
    await sh(`for tool in ${tools.join(' ')}; do command -v $tool >/dev/null || echo $tool; done`),
    { code: 0, stdout: '' },
  );
});

imageTest.serial(
  'an image that changes behind its pin is an error until it is repinned',
  async (t) => {
    const name = await importImage(t, 'one');
    const { dir, resolve } = await openImageRig(t);
    const first = await resolve(name);
    t.true(first.identity.endsWith(readLock(dir).images[name].digest));
    // Podman gives even an imported image a registry's digest, by which the pinned one would still
    // be found.
    const lock = readLock(dir);
    delete lock.images[name].pull;
    writeFiles(dir, { 'bakebox.lock': JSON.stringify(lock, null, 2) });

    await importImage(t, 'two', name);
    const mismatch = await diagnosticFrom(t, (await openImageRig(t, { dir })).resolve(name));
    t.like(mismatch, {
      code: 'image-mismatch',
      position: { file: path.join(dir, 'bakebox.lock'), line: 4 },
    });
    t.true(mismatch.remedy.includes(`bakebox image pin ${name}`));
    t.like((await listImages([], await projectOptions(dir))).at(-1), {
      name,
      kind: 'reference',
      state: 'mismatch',
    });

    t.like(await pinImages([name], await projectOptions(dir)), [{ state: 'pinned' }]);
    const repinned = await openImageRig(t, { dir, frozen: true });
    t.not((await repinned.resolve(name)).identity, first.identity);
    t.like(await repinned.run(['cat', '/marker'], { image: name }), { stdout: 'two' });
    t.like(await repinned.run(['python3'], { image: name }), { code: 127 });
  },
);

imageTest.serial(
  'a Dockerfile is built once, and an edit rebuilds and repins it with a note',
  async (t) => {
    const Dockerfile = `FROM ${await importImage(t, '')}\nCOPY . /files/\nENV GREETING="a=b"\n`;
    const dir = folder(t, { Dockerfile, '.dockerignore': '*.log\n', data: 'one', 'a.log': '' });
    const first = await openImageRig(t, { dir });
    t.like(await first.sh('ls -A /files; echo $GREETING', { image: dir }), {
      stdout: 'Dockerfile\ndata\na=b\n',
    });
    t.deepEqual(Object.keys(readLock(dir).images), ['./Dockerfile']);

    const moved = path.join(folder(t), 'moved');
    fs.cpSync(writeFiles(dir, { 'a.log': 'ignored', 'build/output': '' }), moved, {
      recursive: true,
    });
    const second = await openImageRig(t, { dir: moved, frozen: true });
    const { identity } = await first.resolve(dir);
    t.like(await second.resolve(path.join(moved, 'Dockerfile')), {
      identity,
      env: { GREETING: 'a=b' },
    });
    t.deepEqual(second.events, []);

    writeFiles(dir, { data: 'two' });
    const frozen = await openImageRig(t, { dir, frozen: true });
    t.is((await diagnosticFrom(t, frozen.resolve(dir))).code, 'lock-frozen');
    t.false(didWork(frozen.events));
    t.like((await listImages([dir], await projectOptions(dir))).at(-1), {
      name: './Dockerfile',
      state: 'edited',
    });
    const third = await openImageRig(t, { dir });
    t.like(await third.run(['cat', '/files/data'], { image: dir }), { stdout: 'two' });
    t.like(third.events.at(-1), { level: 'note', diagnostic: { code: 'image-repinned' } });
  },
);

test('only what a Dockerfile can copy is part of its definition', (t) => {
  const dir = folder(t, {
    'a/x': '',
    'a/skip/y': '',
    'a/skip/keep': '',
    b: '',
    c: '',
    '.dockerignore': 'a/skip\n!a/skip/keep\n',
  });
  const inputs = { file: path.join(dir, 'Dockerfile'), builtInTags: new Map(), outputs: [] };
  const names = (text) =>
    dockerfileDefinition({ ...inputs, text })
      .entries.filter(({ file }) => file)
      .map(({ name }) => name);
  t.deepEqual(names('FROM x\nRUN cp a b\nCOPY --from=y c /\n'), []);
  t.deepEqual(names('FROM x\ncopy --chown=1 ./a/x \\\n  b /c\n'), ['a/skip/keep', 'a/x', 'b']);
  for (const line of ['COPY . /', 'ADD ["b", "/"]', 'COPY ? /', 'COPY $NAME /']) {
    t.deepEqual(names(`FROM x\n${line}\n`), ['a/skip/keep', 'a/x', 'b', 'c']);
  }
});

imageTest.serial(
  "an image's ENTRYPOINT, USER, WORKDIR, VOLUME and HEALTHCHECK do not interfere",
  async (t) => {
    const dir = folder(t, {
      'work/sub/file': 'mounted\n',
      'image/file': 'image\n',
      'image/Dockerfile': `FROM ${await importImage(t, '')}\nCOPY file /data/\nWORKDIR /data\nVOLUME /data /work/sub /tmp\nUSER 77
      HEALTHCHECK --interval=1s CMD touch /work/checked\nENTRYPOINT ["false"]\nCMD ["extra"]\n`,
    });
    const { sh } = await openImageRig(t, { dir });
    const script =
      'echo $# $(whoami) $PWD; cat /data/file /work/sub/file; touch /data/new || touch /tmp/new /work/sub/new';
    const result = await sh(script, {
      image: path.join(dir, 'image'),
      mounts: [bind(path.join(dir, 'work'), '/work', true)],
    });
    t.like(result, { code: 0, stdout: '0 builder /\nimage\nmounted\n' });
    t.deepEqual(fs.readdirSync(path.join(dir, 'work'), { recursive: true }).sort(), [
      'sub',
      'sub/file',
      'sub/new',
    ]);
    const { Volumes } = await (await dockerClient()).listVolumes();
    t.deepEqual(
      (Volumes ?? []).filter(({ Labels }) =>
        Labels?.['bakebox.owner']?.includes(` ${process.pid} `),
      ),
      [],
    );
  },
);

imageTest.serial(
  'a failing or missing Dockerfile is reported with its line and output',
  async (t) => {
    const base = await importImage(t, '');
    const { dir, resolve } = await openImageRig(t);
    const failure = (name, text) =>
      diagnosticFrom(t, resolve(path.join(writeFiles(dir, text ? { [name]: text } : {}), name)));
    const failed = await failure(
      'run',
      `FROM ${base}\n\n# why\nRUN echo last $((1 + 1)); \\\n  exit 4\n`,
    );
    t.like(failed, {
      code: 'image-build-failed',
      position: { file: path.join(dir, 'run'), line: 4 },
    });
    t.true(failed.details.includes('last 2'));
    t.like(await failure('typo', `FROM ${base}\nRNU true\n`), {
      code: 'image-build-failed',
      position: { line: 2 },
    });
    t.like(await failure('unknown', 'FROM bakebox/nonesuch\n'), { code: 'image-not-found' });
    t.like(await failure('absent'), { code: 'image-not-found' });
    t.like(await diagnosticFrom(t, resolve('Not a name')), { code: 'image-name-invalid' });
    t.false(fs.existsSync(path.join(dir, 'bakebox.lock')));
  },
);

imageTest.serial('closing cancels a build', async (t) => {
  const dir = folder(t, {
    Dockerfile: `FROM ${await importImage(t, '')}\nRUN echo begun; sleep 1000\n`,
  });
  const rig = await openImageRig(t, {
    dir,
    onEvent: ({ text }) => text === 'begun' && rig.executor.close(),
  });
  t.is((await diagnosticFrom(t, rig.resolve(dir))).code, 'cancelled');
});

const tinyProject = async (t) => ({
  dir: folder(t),
  imagesDir: tinyImages(t, 'echo one > /made'),
  env: { BAKEBOX_BASE_IMAGE: await importImage(t, '') },
});

imageTest.serial(
  'a built-in image is built by one of two callers, and a rebuild matches its pin',
  async (t) => {
    const settings = await tinyProject(t);
    const rigs = [await openImageRig(t, settings), await openImageRig(t, settings)];
    const [first, second] = await Promise.all(rigs.map((rig) => rig.resolve('tiny')));
    t.deepEqual(first, second);
    const built = rigs.flatMap((rig) => rig.built);
    t.is(
      rigs.flatMap((rig) => rig.events).filter(({ text }) => text === 'Building the image tiny')
        .length,
      1,
    );

    await removeImage(built[0]);
    t.like(await listImages([], await projectOptions(settings.dir, settings)), [
      { kind: 'built-in', state: 'absent' },
    ]);
    t.like(await buildImages(['tiny'], await projectOptions(settings.dir, settings)), [
      { state: 'pinned' },
    ]);

    await removeImage(built[0]);
    const otherBase = await openImageRig(t, {
      ...settings,
      env: { BAKEBOX_BASE_IMAGE: await importImage(t, 'other') },
    });
    t.is((await diagnosticFrom(t, otherBase.resolve('tiny'))).code, 'image-mismatch');
  },
);

imageTest.serial('a built-in image starts from a base of its own Debian release', async (t) => {
  const settings = await tinyProject(t);
  writeFiles(settings.imagesDir, { 'tiny/suite': 'bullseye\n' });
  // With no bootstrapper on PATH, a base that does not fit is the end.
  const unfit = await openImageRig(t, { ...settings, env: { ...settings.env, PATH: '' } });
  t.regex((await diagnosticFrom(t, unfit.resolve('tiny'))).remedy, /an image of Debian bullseye/);

  const repo = `bakebox-test/${unique()}`;
  const docker = await dockerClient();
  await docker.getImage(settings.env.BAKEBOX_BASE_IMAGE).tag({ repo, tag: 'bullseye' });
  t.teardown(() => removeImage(`${repo}:bullseye`));
  const env = { BAKEBOX_BASE_IMAGE: `${repo}:bookworm`, PATH: '' };
  const rig = await openImageRig(t, { ...settings, env });
  t.like(await rig.run(['cat', '/made'], { image: 'tiny' }), { stdout: 'one\n' });
});

imageTest.serial(
  'a Dockerfile builds on a built-in image, and follows its definition',
  async (t) => {
    const settings = await tinyProject(t);
    const dir = writeFiles(settings.dir, {
      Dockerfile: 'FROM bakebox/tiny AS tools\nRUN cp /made /copied\n',
    });
    const first = await openImageRig(t, settings);
    t.like(await first.run(['cat', '/copied'], { image: dir }), { stdout: 'one\n' });
    t.not((await first.resolve(dir)).identity, (await first.resolve('tiny')).identity);
    writeFiles(settings.imagesDir, { 'tiny/setup.sh': 'echo two > /made' });
    t.like(await (await openImageRig(t, settings)).run(['cat', '/copied'], { image: dir }), {
      stdout: 'two\n',
    });
  },
);

dockerTest.serial("measures free space in the engine's storage and in volumes", async (t) => {
  const docker = await dockerClient();
  const [plain, small] = [`bakebox-test-${unique()}`, `bakebox-test-${unique()}`];
  await docker.createVolume({ Name: plain });
  await docker.createVolume({
    Name: small,
    DriverOpts: { type: 'tmpfs', device: 'tmpfs', o: 'nr_blocks=512,nr_inodes=100' },
  });
  t.teardown(() => Promise.all([plain, small].map((name) => docker.getVolume(name).remove())));
  const { executor } = await openRig(t, 'docker');
  const image = await executor.resolveImage('default');
  for (const volume of [undefined, plain])
    t.true((await executor.freeSpace(volume, image)).bytes > 2 << 20);
  const twice = await Promise.all([
    executor.freeSpace(small, image),
    executor.freeSpace(small, image),
  ]);
  t.deepEqual(twice, Array(2).fill({ bytes: 512 * fs.statfsSync('/dev').bsize, inodes: 99 }));
  t.is(
    (await diagnosticFrom(t, executor.freeSpace(`absent-${unique()}`, image))).code,
    'volume-not-found',
  );
});
