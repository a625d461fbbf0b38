// Images of a few megabytes, made from the host's BusyBox, so that image tests need no registry and
// little time.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { finished } from 'node:stream/promises';
import tar from 'tar-stream';
import { PACKAGE_ROOT } from '../../dist/common/paths.js';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { dockerTest, engineEnv, hostProgram } from '../support/engine.js';
import { folder, openRig } from './rig.js';

const busybox = hostProgram('busybox');
const isStatic = busybox !== undefined && !fs.readFileSync(busybox).includes('/ld-');

export const imageTest = dockerTest.needing(isStatic, 'busybox-static');
export const unique = () => randomBytes(6).toString('hex');
export const dockerClient = async () => (await connectEngine(engineEnv)).client();
export const readLock = (dir) =>
  JSON.parse(fs.readFileSync(path.join(dir, 'bakebox.lock'), 'utf8'));
export const didWork = (events) => events.some(({ type }) => type === 'image-progress');
export const removeImage = async (name) =>
  (await dockerClient())
    .getImage(name)
    .remove({ force: true })
    .catch(() => {});

/** The files of an image whose /marker holds `marker`. */
export function imageArchive(marker) {
  const pack = tar.pack();
  for (const name of ['bin', 'etc', 'tmp']) pack.entry({ name, type: 'directory' });
  pack.entry({ name: 'bin/busybox', mode: 0o755 }, fs.readFileSync(busybox));
  for (const applet of execFileSync(busybox, ['--list'], { encoding: 'utf8' }).trim().split('\n')) {
    if (applet !== 'busybox')
      pack.entry({ name: `bin/${applet}`, type: 'symlink', linkname: 'busybox' });
  }
  pack.entry({ name: 'marker' }, marker);
  pack.finalize();
  return pack;
}

/** Makes such an image, and returns its reference. */
export async function importImage(t, marker, reference = `bakebox-test/${unique()}:1`) {
  const docker = await dockerClient();
  await finished((await docker.importImage(imageArchive(marker), { repo: reference })).resume());
  const { Id } = await docker.getImage(reference).inspect();
  t.teardown(() => removeImage(Id));
  return reference;
}

/** A folder like images/, with one image named `tiny`. */
export function tinyImages(t, setup) {
  const shared = ['Dockerfile', 'dpkg.cfg', 'provision.sh'].map((name) => [
    name,
    fs.readFileSync(path.join(PACKAGE_ROOT, 'images', name)),
  ]);
  return folder(t, {
    ...Object.fromEntries(shared),
    'tiny/packages.txt': `# ${unique()}\n`,
    'tiny/setup.sh': setup,
  });
}

/** A Docker rig that lists the tags it builds in `built`, and removes them when the test ends. */
export async function openImageRig(t, settings = {}) {
  const built = [];
  t.teardown(async () => {
    for (const tag of built.toReversed()) await removeImage(tag);
  });
  const onEvent = (event) => {
    const tag = /^Successfully tagged (\S*bakebox\/(?!draft)\S+)/u.exec(event.text ?? '')?.[1];
    if (tag) built.push(tag);
    settings.onEvent?.(event);
  };
  const rig = await openRig(t, 'docker', { ...settings, onEvent });
  return { ...rig, built, resolve: (name) => rig.executor.resolveImage(name) };
}
