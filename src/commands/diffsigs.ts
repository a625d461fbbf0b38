import { Args, Flags } from '@oclif/core';
import { compareSignatures } from '../api/explain.js';
import { BakeboxCommand, executorFlag } from '../cli/command.js';
import { printable } from '../ui/text.js';

export default class Diffsigs extends BakeboxCommand {
  static override summary = 'Compare two signatures, or show what one is made of.';
  static override description =
    "A signature is a task's hash, the first digits of one, or a .sigdata or .siginfo file from " +
    "Bakebox or BitBake. A dependency's change is followed to its root cause wherever its signatures are at hand.";
  static override examples = [
    {
      description: "A task's last two signatures:",
      command: '<%= config.bin %> diffsigs -t hello compile',
    },
    {
      description: 'Two hashes from `build --json`:',
      command: '<%= config.bin %> diffsigs 3f2a91c0 b07e44d1',
    },
    {
      description: 'Files from two machines:',
      command: '<%= config.bin %> diffsigs ci/zlib.siginfo laptop/zlib.siginfo',
    },
    { description: 'All that one is made of:', command: '<%= config.bin %> diffsigs 3f2a91c0' },
  ];
  static override args = {
    first: Args.string({
      required: true,
      description: 'The earlier signature. With -t, a recipe.',
    }),
    second: Args.string({ description: 'The later signature. With -t, a task.' }),
  };
  static override flags = {
    ...executorFlag,
    task: Flags.boolean({ char: 't', summary: 'Compare the last two signatures of RECIPE TASK.' }),
    json: Flags.boolean({ summary: 'Print the answer as JSON.' }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Diffsigs);
    const emit = this.asideListener(2);
    const host = await this.host({ executor: flags.executor, emit });
    const answer = await compareSignatures(host, {
      words: argv as string[],
      task: flags.task,
      warn: (diagnostic) => emit({ type: 'message', level: 'warning', diagnostic }),
    });
    this.out(flags.json ? `${JSON.stringify(answer.data)}\n` : printable(answer.text()));
  }
}
