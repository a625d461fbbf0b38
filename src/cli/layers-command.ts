import { Flags } from '@oclif/core';
import { printable } from '../ui/text.js';
import { BakeboxCommand, executorFlag } from './command.js';
import type { Host } from '../api/host.js';
import type { LayerEditOptions } from '../api/layers.js';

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

  protected layersHost({ executor, debug, quiet }: Common): Promise<Host> {
    return this.host({
      executor,
      debug: Number(debug ?? 0),
      emit: this.asideListener(quiet ? 3 : 0),
    });
  }

  protected editOptions({ quiet }: Common): LayerEditOptions {
    return {
      force: this.#force,
      say: (text) => (quiet ? undefined : this.out(`${printable(text)}\n`)),
    };
  }

  protected async show(flags: Common, list: (host: Host) => Promise<string[]>): Promise<void> {
    if (await this.served()) return;
    const lines = await list(await this.layersHost(flags));
    this.out(lines.map((line) => `${printable(line)}\n`).join(''));
  }
}
