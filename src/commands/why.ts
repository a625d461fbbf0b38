import { Args, Flags } from '@oclif/core';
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
    const [{ why }, { answerText }] = await Promise.all([
      import('../tools/why/why.js'),
      import('../explain/answer.js'),
    ]);
    const aside = this.asideListener(2);
    this.out(
      await this.withWorkspace(
        {
          ...openOptions(flags, this.argv),
          emit: (event) => (event.type === 'message' ? aside(event) : undefined),
        },
        async (workspace) => {
          const answer = await why(workspace, args.target);
          const root = workspace.aliases.reveal(workspace.project.root);
          return flags.json ? `${JSON.stringify(answer)}\n` : printable(answerText(answer, root));
        },
      ),
    );
  }
}
