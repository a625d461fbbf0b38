import { BakeboxCommand } from '../../cli/command.js';
import { fail } from '../../common/diagnostic.js';

export default class Layers extends BakeboxCommand {
  static override summary =
    'Inspect, add, remove, create and fetch layers, as bitbake-layers does.';
  static override examples = [
    '<%= config.bin %> layers show-layers',
    '<%= config.bin %> layers add-layer ../meta-extra',
  ];
  static override strict = false;

  /**
   * Reached only if options come before the subcommand, as scripts for bitbake-layers have them, or
   * if there is none.
   */
  async run(): Promise<void> {
    this.parsed = true;
    const names = this.config.commandIDs
      .filter((id) => id.startsWith('layers:'))
      .map((id) => id.slice('layers:'.length));
    const at = this.argv.findIndex((arg) => names.includes(arg));
    if (at >= 0)
      return this.config.runCommand(`layers:${this.argv[at]}`, this.argv.toSpliced(at, 1));
    if (this.argv.includes('-h'))
      return new (await import('@oclif/core')).Help(this.config).showHelp(['layers']);
    const unknown = this.argv.find((arg) => !arg.startsWith('-'));
    fail('usage', unknown ? `there is no subcommand ${unknown}` : 'no subcommand is named', {
      remedy: `Choose one of ${names.join(', ')}.`,
    });
  }
}
