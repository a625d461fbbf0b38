// Builds that fill a small file system. Each task fills it a step at a time, when the test tells it
// to.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { dockerClient, unique } from '../container/image-rig.js';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

function mountSmallDisk() {
  const disk = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-disk-'));
  const mounted =
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=16m,nr_inodes=1000', 'tmpfs', disk]).status ===
    0;
  const release = () => {
    if (mounted) execFileSync('umount', ['--lazy', disk]);
    fs.rmdirSync(disk);
  };
  return { disk, mounted, release };
}

const probe = mountSmallDisk();
probe.release();
const onSmallDisk = (test) => test.needing(probe.mounted, 'the right to mount a tmpfs');

const FILLER = `wait_for() {
    until [ -e \${THISDIR}/$1 ]; do sleep 0.05; done
}
megabytes() {
    head -c $1M /dev/zero >> \${WORKDIR}/filling
}
files() {
    seq $1 | xargs touch
}
`;

function project(t, commands, vars, options) {
  const { disk, release } = mountSmallDisk();
  t.teardown(release);
  const manifest = {
    version: 1,
    layers: ['./recipes'],
    targets: ['app'],
    vars: { TMPDIR: `${disk}/tmp`, ...vars },
  };
  const rig = Rig.project(
    t,
    {
      'bakebox.yaml': JSON.stringify(manifest),
      'recipes/app.bb': `BAKEBOX_REWIND = "0"\n${FILLER}do_compile() {\n    ${commands}\n}\n`,
    },
    options,
  );
  return { rig, disk, allow: (name) => rig.write({ [`recipes/${name}`]: '' }) };
}

onSmallDisk(executorTest)(
  'WARN repeats at its interval while one task runs, and lets the build succeed',
  async (t) => {
    const steps =
      'fallocate -l 7M a; wait_for one; megabytes 1; files 600; wait_for two; fallocate -l 4M b; wait_for three';
    const { rig, allow } = project(t, steps, {
      BB_DISKMON_DIRS: 'WARN,${TMPDIR},10M,500',
      BB_DISKMON_WARNINTERVAL: '4M,1K',
    });
    const { printed, finished } = rig.start(['build']);
    await printed(/WARN: .* MiB free, below the 10 MiB/);
    allow('one');
    await printed(/WARN: .* inodes free, below the 500 inodes/);
    allow('two');
    await printed(/MiB free[^]*MiB free/);
    allow('three');
    const { code, stderr } = await finished;
    t.is(code, 0);
    t.deepEqual(stderr.match(/(MiB|inodes) free/g), ['MiB free', 'inodes free', 'MiB free']);
  },
);

onSmallDisk(executorTest)(
  'STOPTASKS lets the running task finish, and starts no other until there is room',
  async (t) => {
    const { rig, allow, disk } = project(t, 'files 600; wait_for go', {
      BB_DISKMON_DIRS: 'STOPTASKS,${TMPDIR},,500',
    });
    const { printed, finished } = rig.start(['build', '--json']);
    await printed(/STOPTASKS: .* inodes free/);
    allow('go');
    const { code, stdout } = await finished;
    const { ok, tasks } = JSON.parse(stdout);
    t.deepEqual([code, ok], [1, false]);
    t.like(
      tasks.find(({ task }) => task === 'do_compile'),
      { status: 'ran' },
    );
    t.like(
      tasks.find(({ task }) => task === 'do_install'),
      { status: 'skipped', reason: 'the disk monitor stopped the build' },
    );

    t.like(await rig.build(), { code: 1, ran: [] });
    execFileSync('mount', ['-o', 'remount,nr_inodes=5000', disk]);
    t.like(await rig.build(), { code: 0, ran: ['app:do_install', 'app:do_populate_sysroot'] });
  },
);

onSmallDisk(executorTest)('ABORT ends a task that has filled the disk', async (t) => {
  const { rig } = project(t, 'megabytes 32 || wait_for ever', {
    BB_DISKMON_DIRS: 'ABORT,${TMPDIR},1M,',
  });
  const { code, failed, stderr } = await rig.build();
  t.deepEqual([code, failed], [1, ['app:do_compile']]);
  t.regex(stderr, /HALT: .* free, below the 1 MiB/);
  t.notRegex(stderr, /internal error/);
});

onSmallDisk(dockerTest)('a volume and the storage of the engine are watched too', async (t) => {
  const name = `bakebox-test-${unique()}`;
  const { rig, disk } = project(
    t,
    'megabytes 12; wait_for ever',
    {
      BB_DISKMON_DIRS: `WARN,engine:,1000000G, WARN,volume:${name}-absent,1M, HALT,volume:${name},8M,`,
    },
    { executor: 'docker' },
  );
  const docker = await dockerClient();
  await docker.createVolume({ Name: name, DriverOpts: { type: 'none', o: 'bind', device: disk } });
  t.teardown(() => docker.getVolume(name).remove());
  const { code, failed, stderr } = await rig.build();
  t.deepEqual([code, failed], [1, ['app:do_compile']]);
  t.regex(stderr, /WARN: the container engine's storage has .* free/);
  t.regex(stderr, /-absent is not monitored: there is no Docker volume/);
  t.regex(stderr, new RegExp(`HALT: the volume ${name} has .* MiB free`));
});
