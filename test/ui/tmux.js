// A real terminal, with a shell in a rig's project.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLI } from '../support/rig.js';

const PATIENCE_MS = 120_000;

/** The rig's environment, with `bakebox` on the path. */
export function shellEnv(rig) {
  const bin = path.join(rig.top, 'bin');
  if (fs.mkdirSync(bin, { recursive: true })) fs.symlinkSync(CLI, path.join(bin, 'bakebox'));
  return {
    ...rig.env,
    PATH: `${bin}:${rig.env.PATH}`,
    HOME: rig.top,
    HISTFILE: '',
    LANG: 'C.UTF-8',
  };
}

export function terminal(t, rig, ...shell) {
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', path.join(rig.top, 'tmux'), ...args], {
      cwd: rig.root,
      env: shellEnv(rig),
      encoding: 'utf8',
    });
  tmux('new-session', '-d', '-x', '100', '-y', '24', ...shell);
  t.teardown(() => tmux('kill-server'));
  const screen = (...flags) =>
    tmux('capture-pane', '-p', '-J', '-S', '-', ...flags)
      .replace(/ +$/gm, '')
      .trimEnd();
  return {
    tmux,
    screen,
    type: (...keys) => tmux('send-keys', ...keys),
    /** Gives the screen, with all that has scrolled off it, once that matches. */
    async shows(pattern) {
      for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(300)) {
        const text = screen();
        if (pattern.test(text)) return text;
      }
      throw new Error(`the terminal never showed ${pattern}:\n${screen()}`);
    },
  };
}
