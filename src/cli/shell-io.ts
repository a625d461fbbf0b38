import { spawnSync } from 'node:child_process';
import { PassThrough } from 'node:stream';
import type { OpenedShell, ShellIO, TerminalSize } from '../api/types.js';
import { printable } from '../ui/text.js';
import type { Invocation } from './invocation.js';

function screenSize(): TerminalSize {
  const screen = process.stdout.isTTY ? process.stdout : process.stderr;
  return { columns: screen.columns || 80, rows: screen.rows || 24 };
}

function banner({ task, directory, terminal, keepsChanges }: OpenedShell): string {
  const [name] = task.split(':').slice(-1);
  return [
    `This is ${task}, in ${directory}. Its shell functions, such as ${name}, are commands. Leave with exit.`,
    keepsChanges
      ? 'What you change here stays, and gives the recipe signatures of its own until it is cleaned.'
      : 'What you change here is undone when the recipe is next built. To keep edits, use --source.',
    ...(terminal
      ? []
      : [
          'The image has no Python to make a terminal, so there is no job control and Ctrl-C ends the shell.',
        ]),
  ]
    .map((line) => `${printable(line)}\n`)
    .join('');
}

/**
 * Puts the terminal in raw mode, so that the shell gets every key. Returns a function that restores
 * it.
 */
function makeRaw(): () => void {
  process.stdin.setRawMode(true);
  spawnSync('stty', ['-opost'], { stdio: [0, 'ignore', 'ignore'] });
  return () => void process.stdin.setRawMode(false);
}

/** Connects a shell to this process's own streams. `onOpen` is called before it takes them over. */
export function processShellIO(
  { env, err }: Invocation,
  hasCommand: boolean,
  onOpen: () => void,
): ShellIO {
  const { stdin } = process;
  const interactive = stdin.isTTY && (!hasCommand || process.stdout.isTTY);
  const input = new PassThrough({ objectMode: true });
  const resize = (): void => void (input.writable && input.write(screenSize()));
  let restore: (() => void) | undefined;
  return {
    terminal: interactive ? { name: env['TERM'] || 'xterm', ...screenSize() } : undefined,
    open(shell) {
      onOpen();
      if (interactive && !hasCommand) err(banner(shell));
      if (shell.terminal) restore = makeRaw();
      process.stdout.on('resize', resize);
      if (shell.terminal) resize();
      return stdin.on('error', () => input.end()).pipe(input);
    },
    write: (data, stream) =>
      new Promise((resolve, reject) => {
        process[stream].write(data, (error) => (error ? reject(error) : resolve()));
      }),
    close() {
      process.stdout.off('resize', resize);
      stdin.unpipe(input).pause();
      restore?.();
      // A paused pipe would still keep the process alive.
      if (!stdin.isTTY) stdin.destroy();
    },
  };
}
