import { attestArgs, AttestCommand, attestFlags } from '../cli/attest-command.js';

export default class Sbom extends AttestCommand {
  static override summary = "Print a target's bill of materials, as SPDX 2.3 JSON.";
  static override description =
    'It lists the recipes with their licences, sources, files and images. ' +
    'The target is built or restored first if need be.';
  static override examples = [
    '<%= config.bin %> sbom hello -o hello.spdx.json',
    {
      description: 'One for each target in bakebox.yaml:',
      command: '<%= config.bin %> sbom --directory release',
    },
  ];
  static override strict = false;
  static override args = attestArgs;
  static override flags = attestFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Sbom);
    await this.attest(flags, { kind: 'sbom', targets: argv as string[] });
  }
}
