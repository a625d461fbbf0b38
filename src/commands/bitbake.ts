import { Args } from '@oclif/core';
import { bitbakeFlags, parseBitbakeArguments } from '../cli/bitbake-arguments.js';
import { occurrences, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand, EXIT } from '../cli/command.js';
import { plainListener } from '../ui/plain.js';

export default class Bitbake extends BakeboxCommand {
  static override summary = "Run with BitBake's own command line, output files and exit codes.";
  static override examples = ['<%= config.bin %> bitbake core-image-minimal', '<%= config.bin %> bitbake -e zlib', '<%= config.bin %> bitbake -g world'];
  static override strict = false;
  static override args = { target: Args.string({ description: 'A recipe, RECIPE:do_TASK, mc:CONFIG:RECIPE, "world" or "universe".' }) };
  static override flags = bitbakeFlags;

  async run(): Promise<void> {
    this.parsed = true;
    const { flags, targets } = parseBitbakeArguments(this.argv);
    if (flags.help) return new (await import('@oclif/core')).Help(this.config).showHelp(['bitbake']);
    if (flags.version) return this.out(`BitBake-compatible Bakebox version ${this.config.version}\n`);
    const { builds, runBitbake } = await import('../cli/bitbake.js');
    const quiet = occurrences(this.argv, 'q', 'quiet');
    const emit = flags.environment ? this.asideListener(quiet) : plainListener({ out: this.out, err: this.err, quiet });
    const options = { ...openOptions(flags, this.argv), emit, history: flags.environment, exclusive: builds(flags) };
    if (!await this.withWorkspace(options, (workspace) => runBitbake(workspace, flags, targets, this.out))) process.exitCode = EXIT.failure;
  }
}
