import { BakeboxCommand } from '../cli/command.js';
import { completions } from '../cli/completion/candidates.js';
import { projectNames } from '../api/names.js';

export default class Complete extends BakeboxCommand {
  static override hidden = true;
  static override summary =
    'List what could complete the last of these words. The scripts of `bakebox completion` call this.';
  static override examples = ['<%= config.bin %> complete -- build hel'];
  static override strict = false;

  async run(): Promise<void> {
    this.parsed = true;
    const words = this.argv.slice(this.argv.indexOf('--') + 1);
    this.out(
      completions(this.config.commands, words, () => projectNames(this.invocation))
        .map((line) => `${line}\n`)
        .join(''),
    );
  }
}
