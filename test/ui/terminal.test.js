import { BASE, recipes } from '../commands/fixtures.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { terminal } from './tmux.js';

const tmuxTest = executorTest.withPrograms('tmux', 'bash');

/** It reports progress, and waits for the file `go`. */
const WAITING = `
do_compile[progress] = "percent"
python do_warn() {
    bb.warn("odd \\x1b]2;hacked\\x07\\x1b[2J text")
}
addtask warn before do_compile
do_compile() {
    echo 40%
    while [ ! -e \${TOPDIR}/go ]; do sleep 0.2; done
}`;

async function waitingBuild(t, command) {
  const rig = Rig.buildDirectory(t, { ...BASE, ...recipes({ 日本語_1: WAITING }) });
  const tty = terminal(t, rig, 'env', 'PS1=$ ', 'bash', '--norc');
  t.teardown(() => rig.write({ go: '' }));
  await tty.shows(/^\$$/);
  tty.type(`seq 30; ${command} world; echo "code $?"`, 'Enter');
  return { rig, tty, screen: await tty.shows(/ 40%$/) };
}

tmuxTest(
  'the live view fits a resized terminal, keeps escapes as text, and leaves only a summary',
  async (t) => {
    const { rig, tty, screen } = await waitingBuild(t, 'bakebox build');
    t.regex(
      screen,
      /\n\nBuilding {2}█{15}░{15} {2}1\/2 {2}\d:\d\d\n {2}\d:\d\d {2}日本語:do_compile +████░{8} {3}40%$/,
    );
    t.true(screen.includes('\nWARNING: 日本語:do_warn: odd \\x1b]2;hacked\\x07\\x1b[2J text\n'));
    t.true(tty.screen('-e').includes('\x1b[33mWARNING:'));
    t.not(tty.tmux('display-message', '-p', '#{pane_title}').trim(), 'hacked');
    tty.tmux('resize-window', '-x', '31');
    await tty.shows(/\n {2}\d:\d\d {2}日本語:d…compile {3}40%$/);
    rig.write({ go: '' });
    const end = await tty.shows(/code \d/);
    t.regex(
      end,
      /text\nBuild succeeded: 2 ran, 1 skipped \(.*\)\.\n {2}ran: 日本語 \(.*\)\ncode 0/,
    );
    t.notRegex(end, /Building|40%/);
  },
);

tmuxTest(
  'bitbake has the live view through the server, heeds NO_COLOR, and erases it after Ctrl-C',
  async (t) => {
    const { tty, screen } = await waitingBuild(t, 'NO_COLOR=1 bakebox bitbake -T 60');
    t.notRegex(screen, /Running task/);
    t.false(tty.screen('-e').includes('\x1b'));
    tty.type('C-c');
    const end = await tty.shows(/code \d/);
    tty.type('bakebox bitbake -m', 'Enter');
    await tty.shows(/the server has stopped/);
    t.regex(end, /text\n\nStopping\.\.\.\n[^]*Interrupted\.\n[^]*code 130/);
    t.notRegex(end, /Building|40%|\^C/);
  },
);
