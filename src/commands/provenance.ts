import { Flags } from '@oclif/core';
import { attestArgs, AttestCommand, attestFlags } from '../cli/attest-command.js';

export default class Provenance extends AttestCommand {
  static override summary =
    'Print how a target was built, as SLSA provenance v1 in an in-toto statement.';
  static override description =
    "It ties the target's files to the sources, recipes and images that they came from. " +
    'The target is built or restored first if need be. The statement is not signed.';
  static override examples = [
    '<%= config.bin %> provenance hello -o hello.intoto.json',
    {
      description: 'For a file that a layer deploys:',
      command: '<%= config.bin %> provenance my-image --subject my.wic',
    },
  ];
  static override strict = false;
  static override args = attestArgs;
  static override flags = {
    ...attestFlags,
    subject: Flags.string({
      multiple: true,
      multipleNonGreedy: true,
      helpValue: 'FILE',
      summary: "Attest this file, in place of the target's own.",
    }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Provenance);
    await this.attest(flags, {
      kind: 'provenance',
      targets: argv as string[],
      subjects: flags.subject,
    });
  }
}
