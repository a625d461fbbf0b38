import { Flags } from '@oclif/core';
import { verifyLocalCache, verifyTeamCache } from '../../api/cache.js';
import { CacheCommand, dryRunFlag, jsonFlag } from '../../cli/cache-command.js';
import { EXIT } from '../../cli/command.js';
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
    const options = this.cacheOptions(flags['dry-run']);
    const result = flags.team
      ? await verifyTeamCache(await this.host(), options)
      : await verifyLocalCache(options);
    const ok = result.damaged.length === 0;
    this.show(flags.json, { ok, ...result }, formatVerified(result, flags['dry-run']));
    if (!ok) this.invocation.setExitCode(EXIT.failure);
  }
}
