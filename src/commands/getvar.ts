import { Args, Flags } from '@oclif/core';
import { executorFlag } from '../cli/command.js';
import { ProjectCommand } from '../cli/project-command.js';
import { fail } from '../common/diagnostic.js';

export default class Getvar extends ProjectCommand {
  static override summary = "Show one variable's value and how it came about.";
  static override examples = [
    '<%= config.bin %> getvar -r hello CFLAGS',
    {
      description: 'The bare value, for scripts:',
      command: '<%= config.bin %> getvar -r hello --value PV',
    },
    { description: 'What a variable is for:', command: '<%= config.bin %> getvar --doc BBMASK' },
    { description: 'A flag:', command: '<%= config.bin %> getvar -r hello -f dirs do_compile' },
  ];
  static override args = {
    variable: Args.string({ required: true, description: 'The name of a variable or function.' }),
  };
  static override flags = {
    ...executorFlag,
    doc: Flags.boolean({ summary: 'Say what the variable is for. This needs no project.' }),
    recipe: Flags.string({
      char: 'r',
      summary: 'Look in this recipe rather than in the configuration.',
    }),
    flag: Flags.string({ char: 'f', summary: "Show this flag's value." }),
    value: Flags.boolean({ summary: 'Show only the value.' }),
    unexpand: Flags.boolean({
      char: 'u',
      summary: 'Show the value with its references unexpanded.',
    }),
    'ignore-undefined': Flags.boolean({ summary: 'Succeed, showing nothing, if it is not set.' }),
    quiet: Flags.boolean({ char: 'q', summary: 'Show no notes or progress.' }),
  };

  async run(): Promise<void> {
    const { flags, args } = await this.parse(Getvar);
    if (flags.doc) {
      const { describeVariable, findVariable } = await import('../common/variables/table.js');
      return this.out(describeVariable(findVariable(args.variable)));
    }
    if (await this.served()) return;
    const project = await this.project({
      executor: flags.executor,
      emit: this.asideListener(Number(flags.quiet ?? 0)),
    });
    const { recipe, flag } = flags;
    const found = await project.variable(args.variable, {
      recipe,
      flag,
      expand: !flags.unexpand,
      history: !flags.value,
    });
    if (found) return this.out(`${found.history ?? found.value}\n`);
    if (flags['ignore-undefined']) return;
    const subject = `${args.variable}${flags.flag ? `[${flags.flag}]` : ''}`;
    fail('not-set', `${subject} is not set in ${flags.recipe ?? 'the configuration'}`, {
      remedy: flags.recipe
        ? `See what is with \`bakebox env ${flags.recipe}\`.`
        : 'To look in a recipe, add -r RECIPE.',
    });
  }
}
