// The least that the built-in layer's tasks need: this machine's Python, tar and BusyBox. It is
// quick to push and to pull.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { sharedLibraries } from '../../dist/swarm/agent-files.js';

const NAME = 'small:1';
const PROGRAMS = ['/usr/bin/python3', '/usr/bin/tar'];
const UNUSED = [
  'test',
  'config-*',
  'lib2to3',
  'distutils',
  'ensurepip',
  'pydoc_data',
  'unittest',
  'idlelib',
  'tkinter',
];

export async function importSmallImage(docker) {
  const library = path.join('/usr/lib', path.basename(fs.realpathSync('/usr/bin/python3')));
  const modules = fs
    .readdirSync(`${library}/lib-dynload`)
    .map((name) => `${library}/lib-dynload/${name}`);
  const files = [...PROGRAMS, library, ...sharedLibraries([...PROGRAMS, ...modules])];
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-image-'));
  try {
    const archive = path.join(root, 'image.tar');
    execFileSync('tar', ['-chf', archive, ...UNUSED.map((name) => `--exclude=${name}`), ...files], {
      stdio: 'ignore',
    });
    for (const name of ['bin', 'etc', 'tmp']) fs.mkdirSync(path.join(root, name));
    for (const applet of execFileSync('/bin/busybox', ['--list'], { encoding: 'utf8' })
      .trim()
      .split('\n'))
      if (applet !== 'busybox') fs.symlinkSync('busybox', path.join(root, 'bin', applet));
    fs.copyFileSync('/bin/busybox', path.join(root, 'bin/busybox'));
    execFileSync('tar', ['-rf', archive, '-C', root, 'bin', 'etc', 'tmp']);
    await text(await docker.importImage(fs.createReadStream(archive), { repo: NAME }));
    return NAME;
  } finally {
    fs.rmSync(root, { recursive: true });
  }
}
