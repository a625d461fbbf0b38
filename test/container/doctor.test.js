import fs from 'node:fs';
import test from 'ava';
import { doctor } from '../../dist/tools/doctor/doctor.js';
import { judgeSpace } from '../../dist/tools/doctor/storage.js';
import { judgeOwner } from '../../dist/tools/doctor/trial.js';
import { dockerTest, sandboxTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { openRig } from './rig.js';

const statuses = ({ findings }, check) =>
  findings.filter((finding) => finding.check === check).map(({ status }) => status);
const finding = ({ findings }, check) => findings.find((one) => one.check === check);

dockerTest.serial(
  'doctor tries the engine for real, pins nothing, and finds a wrong pin',
  async (t) => {
    const rig = Rig.project(t, {}, { executor: 'docker' });
    const examine = () => doctor({ cwd: rig.root, env: rig.env });
    const { executor, dir } = await openRig(t, 'docker');
    await executor.resolveImage('default');
    const healthy = await examine();
    for (const check of ['project', 'engine', 'api-version', 'image', 'files', 'ownership'])
      t.deepEqual(statuses(healthy, check), ['ok']);
    t.deepEqual(
      [statuses(healthy, 'disk').length, statuses(healthy, 'case-sensitivity').length],
      [3, 2],
    );
    t.deepEqual(
      fs
        .readdirSync(rig.top, { recursive: true })
        .filter((name) => /\.bakebox-|\.lock$/u.test(name)),
      [],
    );

    const lock = JSON.parse(fs.readFileSync(`${dir}/bakebox.lock`, 'utf8'));
    lock.images.default.digest = `sha256:${'0'.repeat(64)}`;
    rig.write({ 'bakebox.lock': JSON.stringify(lock) });
    const mispinned = await examine();
    t.false(mispinned.ok);
    t.regex(finding(mispinned, 'image').remedy, /bakebox image pin default/u);
  },
);

sandboxTest.serial(
  'with no engine and no project, doctor says what builds would use, and what to do',
  async (t) => {
    const rig = new Rig(t, {}, { executor: 'auto' });
    rig.env.DOCKER_HOST = `unix://${rig.top}/absent.sock`;
    const report = await doctor({ cwd: rig.root, env: rig.env });
    t.like(report, { version: 1, ok: true });
    t.deepEqual(
      ['engine', 'image', 'ownership'].flatMap((check) => statuses(report, check)),
      ['warning', 'skipped', 'ok'],
    );
    t.regex(finding(report, 'user-namespaces').message, /builds will use it/u);
    for (const { status, remedy } of report.findings) t.is(remedy === undefined, status === 'ok');

    rig.write({ 'bakebox.yaml': 'version: 1\nlayers: [\n' });
    const { code, stdout } = await rig.run('doctor', '--executor', 'docker');
    t.is(code, 1);
    t.regex(stdout, /^error +project +\S+bakebox\.yaml:\d/mu);
    t.regex(stdout, /^error +engine +no Docker engine answers.*\n +hint: Start Docker/mu);
  },
);

test("little space, few inodes and another user's files are findings", (t) => {
  const space = (bytes, inodes) => judgeSpace('it', { bytes, inodes }, 'Free some.').status;
  t.deepEqual([space(1e10), space(1e9), space(1e6)], ['ok', 'warning', 'error']);
  t.deepEqual([space(1e10, 5000), space(1e10, 0)], ['warning', 'error']);
  t.deepEqual([judgeOwner(501, 501).status, judgeOwner(0, 501).status], ['ok', 'error']);
});
