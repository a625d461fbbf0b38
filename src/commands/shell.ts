import { Args, Flags } from '@oclif/core';
import { configurationFlags, openOptions } from '../cli/build-flags.js';
import { ProjectCommand, sourceFlag } from '../cli/project-command.js';
import { fail } from '../common/diagnostic.js';
import type { Emit } from '../api/host.js';

export default class Shell extends ProjectCommand {
  static override summary =
    "Open a shell in a task's container, with its environment, directory and functions.";
  static override description =
    'The tasks before it are brought up to date first. A command after "--", or on standard ' +
    "input, is run instead of a prompt. The exit code is the shell's.";
  static override usage = 'shell RECIPE [-c TASK] [-- COMMAND...]';
  static override examples = [
    { description: 'Where do_compile would run:', command: '<%= config.bin %> shell hello' },
    { description: 'Another task:', command: '<%= config.bin %> shell hello -c install' },
    {
      description: "One command, or one of the recipe's functions:",
      command: '<%= config.bin %> shell hello -- do_compile',
    },
    { description: 'A script:', command: "echo '$CC --version' | <%= config.bin %> shell hello" },
  ];
  static override strict = false;
  static override args = {
    recipe: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'A recipe, or RECIPE:do_TASK.',
    }),
  };
  static override flags = {
    ...configurationFlags,
    ...sourceFlag,
    cmd: Flags.string({
      char: 'c',
      helpValue: 'TASK',
      summary: 'The task to stand in for. By default "compile".',
    }),
  };

  async run(): Promise<void> {
    const { flags, args, argv } = await this.parse(Shell);
    const command = this.argv.includes('--') ? this.argv.slice(this.argv.indexOf('--') + 1) : [];
    if (argv.length !== command.length + 1)
      fail('usage', 'a shell is for one recipe', {
        remedy: 'Put a command after "--", as in: bakebox shell hello -- make',
      });
    const aside = this.asideListener();
    const emit: Emit = (event) => (event.type === 'build-finished' ? undefined : aside(event));
    const project = await this.project({ ...openOptions(flags, this.argv), emit }, flags.source);
    const { code } = await project.shell(args.recipe, {
      ...(await this.shellIO(command.length > 0)),
      task: flags.cmd,
      command,
    });
    this.invocation.setExitCode(code);
  }
}
