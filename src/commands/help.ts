import { Args } from '@oclif/core';
import { BakeboxCommand } from '../cli/command.js';
import BakeboxHelp from '../cli/help.js';

export default class HelpCommand extends BakeboxCommand {
  static override summary = "List the commands, or show one command's flags and examples.";
  static override examples = [
    '<%= config.bin %> help build',
    '<%= config.bin %> help layers add-layer',
  ];
  static override strict = false;
  static override args = { command: Args.string({ description: 'By default, all are listed.' }) };

  async run(): Promise<void> {
    await new BakeboxHelp(this.config).showHelp((await this.parse(HelpCommand)).argv as string[]);
  }
}
