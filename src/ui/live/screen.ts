import fs from 'node:fs';
import type { Environment } from '../../common/paths.js';
import type { layOut } from './layout.js';
import type { Status, Terminal } from './status.js';
import { highlighted, styleOf, type Style } from './style.js';

/**
 * From the second column, since tmux keeps a copy of a screen that is erased from its top left
 * corner.
 */
const ERASE_BELOW = '\r\x1b[K \x1b[J\r';
const NEXT_LINE = '\r\n\x1b[K';
/**
 * While the view is drawn, the cursor is hidden and lines do not wrap. Both are undone in the same
 * write.
 */
const [BEGIN, END] = ['\x1b[?25l\x1b[?7l', '\x1b[?7h\x1b[?25h'];

/** A job that the shell has put in the background must not draw over the prompt. */
function inForeground(): boolean {
  try {
    const [, , group, , , foreground] =
      fs.readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1)?.split(' ') ?? [];
    return foreground === group || Number(foreground) <= 0;
  } catch {
    return true; // Only Linux says.
  }
}

/**
 * All output to a terminal passes through here, so that it lands above the live view. The cursor
 * rests on an empty line above the view, and so erasing needs no count of lines, which a resized
 * window would rewrap.
 */
export class Screen implements Terminal {
  readonly #style: Style;
  #layOut: typeof layOut | undefined;
  #status: Status | undefined;
  #drawn = '';
  #midLine = false;

  constructor(
    private readonly stdout: NodeJS.WriteStream,
    env: Environment,
  ) {
    this.#style = styleOf(env);
  }

  write(stream: NodeJS.WriteStream, text: string): void {
    if (!stream.isTTY || !text) return void stream.write(text);
    this.#erase();
    stream.write(highlighted(text, this.#style));
    this.#midLine = !text.endsWith('\n');
    // Redraw once for a burst of lines.
    if (this.#status) setImmediate(this.#draw);
  }

  show(status: Status | undefined): void {
    if (Boolean(status) !== Boolean(this.#status)) {
      const method = status ? 'on' : 'off';
      this.stdout[method]('resize', this.#redraw);
      process[method]('SIGTSTP', this.#suspend);
      process[method]('exit', this.#erase);
    }
    this.#status = status;
    if (!status) return this.#erase();
    if (this.#layOut) return this.#draw();
    void import('./layout.js').then((module) => {
      this.#layOut = module.layOut;
      this.#draw();
    });
  }

  readonly #draw = (): void => {
    if (!this.#status || !this.#layOut || this.#midLine) return;
    const size = {
      columns: Math.max(1, (this.stdout.columns || 80) - 1),
      rows: Math.max(1, (this.stdout.rows || 24) - 2),
    };
    const lines = this.#layOut(this.#status, size, this.#style);
    const frame = lines.map((line) => NEXT_LINE + line).join('');
    if (frame === this.#drawn || !inForeground()) return;
    this.#drawn = frame;
    this.stdout.write(`${BEGIN}\r\x1b[K${frame}\x1b[J\r\x1b[${lines.length}A${END}`);
  };

  readonly #erase = (): void => {
    if (this.#drawn) this.stdout.write(ERASE_BELOW);
    this.#drawn = '';
  };

  readonly #redraw = (): void => {
    this.#erase();
    this.#draw();
  };

  readonly #suspend = (): void => {
    this.#erase();
    process.off('SIGTSTP', this.#suspend);
    process.kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', this.#suspend);
  };
}
