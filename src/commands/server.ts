import { Flags } from '@oclif/core';
import { BakeboxCommand } from '../cli/command.js';

export default class ServerCommand extends BakeboxCommand {
  static override summary = 'Run the memory-resident server in the foreground.';
  static override description =
    'With BBSERVER set, a command starts the server by itself. `bakebox bitbake -m` stops it.';
  static override examples = ['<%= config.bin %> server --idle-timeout=-1'];
  static override flags = {
    socket: Flags.string({
      helpValue: 'PATH',
      summary: "By default BBSERVER, or the project's own socket.",
    }),
    'idle-timeout': Flags.string({
      char: 'T',
      helpValue: 'SECONDS',
      summary:
        'Exit after this long without a command; -1 for never. By default BB_SERVER_TIMEOUT, or 600.',
    }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(ServerCommand);
    const { serve } = await import('../cli/serve.js');
    await serve(this.config, this.invocation, {
      address: flags.socket,
      timeout: flags['idle-timeout'],
    });
  }
}
