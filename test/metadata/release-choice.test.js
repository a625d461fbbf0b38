import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

/** The few lines of a checkout that say which release it is. Running it leaves a mark. */
function checkout(folder, version, { splitsFlags } = {}) {
  const split = splitsFlags ? '.split()' : '';
  return {
    [`${folder}/bin/bitbake`]: '#!/bin/sh\ntouch "$0.ran"\n',
    [`${folder}/lib/bb/__init__.py`]: `__version__ = "${version}"\n`,
    ...(splitsFlags !== undefined && {
      [`${folder}/lib/bb/data.py`]: `flags = read('BB_SIGNATURE_EXCLUDE_FLAGS')${split}\n`,
    }),
  };
}

function putOnPath(rig, folder) {
  fs.chmodSync(rig.path(`${folder}/bin/bitbake`), 0o755);
  rig.env.PATH = `${rig.path(`${folder}/bin`)}:${rig.env.PATH}`;
}

const followed = async (rig) =>
  (await rig.succeed('bitbake', '--version')).stdout.trim().split(' ').at(-1);

async function diagnosis(rig) {
  const env = { DOCKER_HOST: `unix://${rig.top}/absent.sock` };
  const { stdout } = await rig.start(['doctor', '--json'], { env }).finished;
  return JSON.parse(stdout).findings.find(({ check }) => check === 'release');
}

test('a setting comes first, then a checkout beside the layers or on PATH, then the series', async (t) => {
  const rig = Rig.buildDirectory(t, checkout('far/away', '2.7.3'), { series: 'scarthgap' });
  t.is(await followed(rig), '2.8.1');
  putOnPath(rig, 'far/away');
  t.is(await followed(rig), '2.7.3');
  rig.write(checkout('bitbake', '2.8.0'));
  t.is(await followed(rig), '2.8.0');
  rig.write({ 'conf/local.conf': 'BAKEBOX_BITBAKE_RELEASE = "walnascar"\n' });
  t.is(await followed(rig), '2.12.1');
  rig.env.BAKEBOX_BITBAKE_RELEASE = '2.2';
  t.is(await followed(rig), '2.2.0');
  t.false(rig.exists('far/away/bin/bitbake.ran'));
});

test('of two checkouts the one for the series is taken, and none that cannot read the layers', async (t) => {
  const files = { ...checkout('bitbake', '2.18.0'), ...checkout('far/away', '2.8.0') };
  const rig = Rig.buildDirectory(t, files, { series: 'scarthgap' });
  t.like(await diagnosis(rig), { status: 'warning' });
  putOnPath(rig, 'far/away');
  t.is(await followed(rig), '2.8.0');
  t.is(await followed(Rig.buildDirectory(t, files, { series: 'dunfell' })), '1.46.0');
});

test('the built-in layer takes no notice of a checkout', async (t) => {
  const rig = Rig.project(t, checkout('bitbake', '2.8.0'));
  putOnPath(rig, 'bitbake');
  t.is(await followed(rig), '2.18.0');
});

test('doctor says which release is followed, and why', async (t) => {
  const rig = Rig.buildDirectory(t, {}, { series: 'scarthgap' });
  t.regex((await diagnosis(rig)).message, /^BitBake 2\.8\.1 \(scarthgap\), because .*series/);
  rig.write(checkout('bitbake', '2.8.1', { splitsFlags: false }));
  t.like(await diagnosis(rig), {
    status: 'ok',
    message: `BitBake 2.8.1 (scarthgap, before yocto-5.0.19), because of the checkout beside the layers, ${rig.path('bitbake')}`,
  });
  rig.write({ 'conf/local.conf': '\nBAKEBOX_BITBAKE_RELEASE ?= "kirkstone"\n' });
  t.regex((await diagnosis(rig)).message, /^BitBake 2\.0\.0 .*"kirkstone" in .*local\.conf:2$/);
});

test('a version that later point releases left behind lacks their changes', async (t) => {
  const rig = Rig.buildDirectory(t, checkout('bitbake', '2.8.0'), { series: 'scarthgap' });
  t.regex((await diagnosis(rig)).message, /before yocto-5\.0\.19/);
});

test('a checkout that is newer than any known release gets a warning', async (t) => {
  const rig = Rig.buildDirectory(t, checkout('bitbake', '9.0.0'), { series: 'future' });
  const { status, message } = await diagnosis(rig);
  t.is(status, 'warning');
  t.regex(message, /BitBake 9\.0\.0, in .*, is newer than any/);
});

executorTest('doctor learns layers that Python lists from the last command', async (t) => {
  const layers = 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${@d.getVar(\'TOPDIR\')}/meta"\n';
  const rig = Rig.buildDirectory(t, { 'conf/bblayers.conf': layers }, { series: 'styhead' });
  t.like(await diagnosis(rig), { status: 'skipped' });
  await rig.value('TOPDIR');
  t.regex((await diagnosis(rig)).message, /\(styhead\)/);
});

executorTest('an unknown series gets a warning, until something names the release', async (t) => {
  const rig = Rig.buildDirectory(t, {}, { series: 'homegrown' });
  const ask = async () => (await rig.succeed('getvar', 'BB_CURRENT_MC')).output;
  t.regex(
    await ask(),
    /layer\.conf:7: the series "homegrown" is unknown.*BAKEBOX_BITBAKE_RELEASE/s,
  );
  rig.write(checkout('bitbake', '2.8.0'));
  const output = await ask();
  t.regex(output, /BB_CURRENT_MC="default"/);
  t.notRegex(output, /homegrown/);
});

executorTest('a setting that is unknown, or would be ignored, is an error', async (t) => {
  const rig = Rig.buildDirectory(t, { 'conf/local.conf': 'BAKEBOX_BITBAKE_RELEASE = "5.0"\n' });
  const ask = async () => (await rig.run('getvar', 'TOPDIR')).output;
  t.regex(await ask(), /local\.conf:1: BAKEBOX_BITBAKE_RELEASE is "5\.0".*yocto-5\.0\.18/s);
  rig.write({
    'conf/local.conf': 'require more.conf\n',
    'conf/more.conf': 'BAKEBOX_BITBAKE_RELEASE = "2.8"\n',
  });
  t.regex(await ask(), /more\.conf:1: BAKEBOX_BITBAKE_RELEASE is set too late/);
});

executorTest('updating the checkout to a point release discards what was parsed', async (t) => {
  const rig = Rig.buildDirectory(
    t,
    {
      'conf/local.conf': 'BB_SIGNATURE_EXCLUDE_FLAGS = "filename lineno outputdirs"\n',
      'meta/recipes/app.bb': 'do_build[dirs] = "here"\n',
      ...checkout('bitbake', '2.18.0', { splitsFlags: false }),
    },
    { series: 'wrynose' },
  );
  const signature = async () => {
    rig.remove('tmp/stamps');
    await rig.succeed('bitbake', '-S', 'none', 'app');
    return path.extname(fs.readdirSync(rig.path('tmp/stamps/app')).join());
  };
  const before = await signature();
  rig.write(checkout('bitbake', '2.18.0', { splitsFlags: true }));
  t.not(await signature(), before);
  rig.env.BAKEBOX_BITBAKE_RELEASE = 'yocto-6.0.1';
  t.is(await signature(), before);
});
