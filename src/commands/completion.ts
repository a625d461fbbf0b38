import { Args } from '@oclif/core';
import { BakeboxCommand } from '../cli/command.js';
import { SCRIPTS } from '../cli/completion/scripts.js';

export default class Completion extends BakeboxCommand {
  static override summary =
    'Print the script that makes a shell complete commands, flags, targets and tasks.';
  static override examples = [
    { description: 'In ~/.bashrc:', command: 'eval "$(<%= config.bin %> completion bash)"' },
    {
      description: 'In ~/.zshrc, after compinit:',
      command: 'eval "$(<%= config.bin %> completion zsh)"',
    },
    {
      description: 'For fish, once:',
      command: '<%= config.bin %> completion fish > ~/.config/fish/completions/bakebox.fish',
    },
  ];
  static override args = {
    shell: Args.string({
      required: true,
      options: Object.keys(SCRIPTS),
      description: 'Your shell.',
    }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(Completion);
    this.out(SCRIPTS[args.shell as keyof typeof SCRIPTS]);
  }
}
