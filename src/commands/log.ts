import { Args, Flags } from '@oclif/core';
import { BakeboxCommand, executorFlag } from '../cli/command.js';

export default class Log extends BakeboxCommand {
  static override summary = "Show a task's log, by default that of the last failure.";
  static override description =
    'For a recipe alone, it shows the task that failed, or else every task that ran.';
  static override examples = [
    { description: 'The last failure:', command: '<%= config.bin %> log' },
    '<%= config.bin %> log hello:compile',
    {
      description: "Watch a recipe's tasks while another terminal builds:",
      command: '<%= config.bin %> log -f hello',
    },
    { description: 'Open the file itself:', command: 'less -R "$(<%= config.bin %> log --path)"' },
  ];
  static override args = { target: Args.string({ description: 'RECIPE or RECIPE:TASK.' }) };
  static override flags = {
    ...executorFlag,
    follow: Flags.boolean({
      char: 'f',
      summary: 'If a build is under way, show its logs as they grow.',
    }),
    path: Flags.boolean({ exclusive: ['follow'], summary: "Print only the file's path." }),
  };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Log);
    const { showLogs } = await import('../cli/log.js');
    const host = await this.host({ executor: flags.executor });
    await showLogs({ ...flags, ...args }, this.invocation, host);
  }
}
