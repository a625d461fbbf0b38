import { Flags } from '@oclif/core';
import { CacheCommand, dryRunFlag, jsonFlag } from '../../cli/cache-command.js';
import { EXIT } from '../../cli/command.js';
import { diagnosticOf } from '../../common/diagnostic.js';
import type { UpkeepOptions } from '../../store/upkeep/inventory.js';
import type { Verified } from '../../store/upkeep/verify.js';
import { formatVerified } from '../../ui/cache.js';

export default class CacheVerify extends CacheCommand {
  static override summary = 'Hash every cached output, and drop the damaged ones.';
  static override description =
    'It is safe while builds run. The exit code is 1 if it finds damage.';
  static override examples = [
    '<%= config.bin %> cache verify',
    'BAKEBOX_TEAM_CACHE_MODE=write <%= config.bin %> cache verify --team',
  ];
  static override flags = {
    team: Flags.boolean({
      summary: "Check the team cache's copies instead, and repair them if it is writable.",
    }),
    ...dryRunFlag,
    ...jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(CacheVerify);
    const options = this.upkeep(flags['dry-run']);
    const { verifyCache } = await import('../../store/upkeep/verify.js');
    const result = await (flags.team
      ? this.#verifyTeam(options)
      : verifyCache(this.cacheDirectory, options));
    const ok = result.damaged.length === 0;
    this.show(flags.json, { ok, ...result }, formatVerified(result, flags['dry-run']));
    if (!ok) this.invocation.setExitCode(EXIT.failure);
  }

  async #verifyTeam(options: UpkeepOptions): Promise<Verified> {
    const { verifyTeam } = await import('../../tools/cache/verify-team.js');
    return this.withWorkspace({}, (workspace) =>
      verifyTeam(this.invocation, workspace, options),
    ).catch((error: unknown) => {
      if (diagnosticOf(error).code !== 'no-project') throw error;
      return verifyTeam(this.invocation, undefined, options);
    });
  }
}
