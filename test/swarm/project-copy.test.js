import fs from 'node:fs';
import test from 'ava';
import { ProjectCopy } from '../../dist/swarm/project-copy.js';
import { readTimes, writeTimes } from '../../dist/swarm/times.js';
import { Rig } from '../support/rig.js';

function snapshotOf(rig) {
  const root = rig.path('build/.bakebox/copy');
  fs.mkdirSync(root, { recursive: true });
  const listing = () => fs.readdirSync(root + rig.root, { recursive: true }).sort();
  return {
    projectCopy: new ProjectCopy(root, [rig.path('cache')]),
    copy: (name) => root + rig.path(name),
    listing,
  };
}

test('a layer travels without its checkout, build directories and the cache', (t) => {
  const rig = new Rig(t, {
    'a.bb': '',
    '.git/HEAD': '',
    'cache/big': '',
    'other-build/.bakebox/x': '',
    'files/run.sh': '',
  });
  fs.chmodSync(rig.path('files/run.sh'), 0o755);
  const { projectCopy, copy, listing } = snapshotOf(rig);
  projectCopy.add(rig.root, 'tree');
  projectCopy.add(rig.path('build/new'), 'place');
  projectCopy.add(rig.path('absent/file'), 'file');
  t.deepEqual(listing(), ['a.bb', 'build', 'build/new', 'files', 'files/run.sh']);
  t.is(fs.statSync(copy('files/run.sh')).mode & 0o777, 0o755);
  t.deepEqual(projectCopy.paths, [rig.root]);
});

test('a file travels with the symlinks that lead to it, and with nothing beside it', (t) => {
  const rig = new Rig(t, { 'shared/v2/wanted': 'text', 'shared/v2/private': '', 'layer/a.bb': '' });
  for (const [target, name] of [
    ['v2', 'shared/latest'],
    ['../shared/latest/wanted', 'layer/input'],
    ['loop', 'layer/loop'],
  ])
    fs.symlinkSync(target, rig.path(name));
  const { projectCopy, copy } = snapshotOf(rig);
  for (const name of ['layer/input', 'layer/loop']) projectCopy.add(rig.path(name), 'file');
  t.is(fs.readFileSync(copy('layer/input'), 'utf8'), 'text');
  t.is(fs.readlinkSync(copy('layer/input')), '../shared/latest/wanted');
  t.deepEqual(fs.readdirSync(copy('shared/v2')), ['wanted']);
});

test("a work directory's times can be put back", async (t) => {
  const rig = new Rig(t, { 'sub/é': '', plain: '' });
  fs.symlinkSync('nowhere', rig.path('link'));
  const times = [
    ['/link', 1e12],
    ['/plain', 1_700_000_000_123.25],
    ['/sub', 0],
    ['/sub/Ã©', 946_684_800_000],
  ];
  writeTimes(rig.root, times);
  t.deepEqual(await readTimes(rig.root), times);
});
