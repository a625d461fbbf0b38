import { Flags } from '@oclif/core';
import type { Workspace } from '../engine/workspace.js';
import type { LayerContext } from '../tools/layers/layer-list.js';
import { printable } from '../ui/text.js';
import { BakeboxCommand, executorFlag } from './command.js';

/** The options that bitbake-layers takes before any subcommand. */
export const layersFlags = {
  ...executorFlag,
  debug: Flags.boolean({ char: 'd', summary: 'Show debug messages.' }),
  quiet: Flags.boolean({ char: 'q', summary: 'Show no messages but errors.' }),
  force: Flags.boolean({
    char: 'F',
    summary: 'Parse no recipes to check a change; with -FF, check nothing.',
  }),
  color: Flags.string({ options: ['auto', 'always', 'never'], hidden: true }),
};

export const multiconfigFlag = {
  mc: Flags.string({ helpValue: 'NAME', summary: 'Look at this configuration of BBMULTICONFIG.' }),
};
export const filenamesFlag = {
  filenames: Flags.boolean({
    char: 'f',
    summary: 'List files, with those that each hides below it.',
  }),
};

interface Common {
  readonly executor?: string;
  readonly debug?: boolean;
  readonly quiet?: boolean;
}

const FORCE = /^(-F+|--force)$/;

export abstract class LayersCommand extends BakeboxCommand {
  #force = 0;

  protected override async init(): Promise<void> {
    await super.init();
    // oclif cannot count a flag.
    this.#force = this.argv
      .filter((arg) => FORCE.test(arg))
      .reduce((sum, arg) => sum + (arg === '--force' ? 1 : arg.length - 1), 0);
    this.argv = this.argv.filter((arg) => !FORCE.test(arg));
  }

  protected context({ executor, debug, quiet }: Common): LayerContext {
    const { cwd, env } = this.invocation;
    return {
      cwd,
      env,
      force: this.#force,
      open: (work) =>
        this.withWorkspace(
          { executor, debug: Number(debug ?? 0), emit: this.asideListener(quiet ? 3 : 0) },
          work,
        ),
      say: (text) => (quiet ? undefined : this.out(`${printable(text)}\n`)),
    };
  }

  protected async show(
    flags: Common,
    report: (workspace: Workspace) => string[] | Promise<string[]>,
  ): Promise<void> {
    if (await this.served()) return;
    const lines = await this.context(flags).open(async (workspace) =>
      workspace.aliases.revealAll(await report(workspace)),
    );
    this.out(lines.map((line) => `${printable(line)}\n`).join(''));
  }
}
