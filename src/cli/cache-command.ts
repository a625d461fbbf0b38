import { Flags } from '@oclif/core';
import { inertJson } from '../common/wording.js';
import { formatMessage } from '../ui/plain.js';
import { BakeboxCommand } from './command.js';
import type { CacheOptions } from '../api/cache.js';

export const jsonFlag = { json: Flags.boolean({ summary: 'Print the result as JSON.' }) };
export const dryRunFlag = {
  'dry-run': Flags.boolean({ char: 'n', summary: 'Report, and change nothing.' }),
};

/** The `cache` commands, which need no project. */
export abstract class CacheCommand extends BakeboxCommand {
  protected cacheOptions(dryRun = false): CacheOptions {
    return {
      env: this.invocation.env,
      dryRun,
      signal: this.signal,
      warn: (diagnostic) => this.err(formatMessage('warning', diagnostic)),
    };
  }

  protected show(json: boolean, result: object, text: string): void {
    this.out(json ? `${inertJson(result)}\n` : text);
  }
}
