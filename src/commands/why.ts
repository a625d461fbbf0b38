import { Args, Flags } from '@oclif/core';
import { explainTarget } from '../api/explain.js';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';
import { printable } from '../ui/text.js';

export default class Why extends BakeboxCommand {
  static override summary = 'Say why a recipe or task would run now, or why it ran last time.';
  static override description =
    'It names the root cause, however far upstream: a variable with its old and new value, a ' +
    "function's diff, a file, the image, or what became of the cached result. It runs no task.";
  static override examples = [
    '<%= config.bin %> why hello',
    '<%= config.bin %> why hello:compile',
    {
      description: 'The causes as data:',
      command: "<%= config.bin %> why --json hello | jq '.tasks[].causes'",
    },
  ];
  static override args = {
    target: Args.string({ required: true, description: 'RECIPE or RECIPE:TASK.' }),
  };
  static override flags = {
    ...configurationFlags,
    json: Flags.boolean({ summary: 'Print the answer as JSON.' }),
  };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Why);
    if (await this.served()) return;
    const aside = this.asideListener(2);
    const host = await this.host({
      ...openOptions(flags, this.argv),
      emit: (event) => (event.type === 'message' ? aside(event) : undefined),
    });
    const answer = await explainTarget(host, args.target);
    this.out(flags.json ? `${JSON.stringify(answer.data)}\n` : printable(answer.text()));
  }
}
