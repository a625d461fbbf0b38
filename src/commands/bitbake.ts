import { Args } from '@oclif/core';
import {
  bitbakeFlags,
  parseBitbakeArguments,
  type BitbakeFlags,
} from '../cli/bitbake-arguments.js';
import { buildOptions, occurrences, openOptions } from '../cli/build-flags.js';
import { BakeboxCommand, EXIT, type OpenOptions } from '../cli/command.js';
import { ciOutput } from '../cli/output-flags.js';
import { fail } from '../common/diagnostic.js';
import { versionsText } from '../ui/versions.js';

export default class Bitbake extends BakeboxCommand {
  static override summary = "Run with BitBake's own command line, output files and exit codes.";
  static override examples = ['core-image-minimal', '-e zlib', '-g world'].map(
    (args) => `<%= config.bin %> bitbake ${args}`,
  );
  static override strict = false;
  static override args = {
    target: Args.string({
      description: 'A recipe, RECIPE:do_TASK, mc:CONFIG:RECIPE, "world" or "universe".',
    }),
  };
  static override flags = bitbakeFlags;

  async run(): Promise<void> {
    this.parsed = true;
    const { flags, targets } = parseBitbakeArguments(this.argv);
    if (flags.help)
      return new (await import('@oclif/core')).Help(this.config).showHelp(['bitbake']);
    if (flags.version) return this.#showVersion();
    if (flags['observe-only'])
      fail('usage', 'the server takes no observers', {
        remedy: 'Follow a build in BB_CONSOLELOG, or in the file that -w writes.',
      });
    const choice = {
      address: flags['remote-server'] ?? flags.bind,
      timeout: flags['idle-timeout'],
    };
    const action = (['kill-server', 'status-only', 'server-only'] as const).find(
      (name) => flags[name],
    );
    if (action)
      return (await import('../cli/server-control.js')).controlServer(
        action,
        this.invocation,
        choice,
      );
    if (await this.served(choice)) return;

    const { runBitbake, runsTasks } = await import('../api/bitbake.js');
    const modes = {
      environment: flags.environment,
      showVersions: flags['show-versions'],
      revisionsChanged: flags['revisions-changed'],
      parseOnly: flags['parse-only'],
      graphviz: flags.graphviz,
      dumpSignatures: flags['dump-signatures'],
    };
    const host = await this.host({
      ...openOptions(flags, this.argv),
      display: await this.#display(flags, runsTasks(modes)),
    });
    const { ok, environment, versions, serverTimeout } = await runBitbake(host, {
      ...modes,
      build: buildOptions(flags, targets),
      profile: flags.profile !== undefined,
    });
    if (environment !== undefined) this.out(environment);
    if (versions) this.out(versionsText(versions));
    if (!ok) this.invocation.setExitCode(EXIT.failure);
    if (serverTimeout) {
      const { applyConfiguredTimeout } = await import('../cli/server-control.js');
      await applyConfiguredTimeout(serverTimeout, this.invocation, choice);
    }
  }

  async #display(flags: BitbakeFlags, building: boolean): Promise<OpenOptions['display']> {
    const { interfaceNamed } = await import('../ui/interfaces.js');
    const answers = Boolean(flags.environment || flags['show-versions']);
    const eventLog = flags['write-log'];
    const name = flags.ui ?? (this.invocation.env['BITBAKE_UI'] || 'knotty');
    // Programs parse the output of these interfaces, so it must have no GitHub annotations.
    const annotations = ['json', 'teamcity'].includes(name) ? false : undefined;
    return {
      ...ciOutput({ junit: building ? flags.junit : undefined, annotations }, this.invocation),
      interface: interfaceNamed(name),
      terminal: name === 'knotty' && !answers ? this.invocation.terminal : undefined,
      quiet: occurrences(this.argv, 'q', 'quiet'),
      domains: flags['log-domains'],
      keepsLog: !answers,
      eventLog:
        eventLog === ''
          ? `bitbake_eventlog_${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}.json`
          : eventLog,
      // Standard output holds the answer alone.
      ...(answers ? { out: this.err } : {}),
    };
  }

  /** Scripts compare the last word of standard output with the BitBake release that they need. */
  async #showVersion(): Promise<void> {
    const { bitbakeVersion } = await import('../api/release.js');
    const version = await bitbakeVersion(this.invocation);
    this.err(`Bakebox ${this.config.version}, standing in for:\n`);
    this.out(`BitBake Build Tool Core version ${version}\n`);
  }
}
