import { Flags } from '@oclif/core';
import { cacheDirectory } from '../common/paths.js';
import { inertJson } from '../common/wording.js';
import type { UpkeepOptions } from '../store/upkeep/inventory.js';
import { formatMessage } from '../ui/plain.js';
import { BakeboxCommand } from './command.js';

export const jsonFlag = { json: Flags.boolean({ summary: 'Print the result as JSON.' }) };
export const dryRunFlag = {
  'dry-run': Flags.boolean({ char: 'n', summary: 'Report, and change nothing.' }),
};

/** The `cache` commands, which need no project. */
export abstract class CacheCommand extends BakeboxCommand {
  protected get cacheDirectory(): string {
    return cacheDirectory(this.invocation.env);
  }

  protected upkeep(dryRun = false): UpkeepOptions {
    return {
      dryRun,
      signal: this.signal,
      warn: (diagnostic) => this.err(formatMessage('warning', diagnostic)),
    };
  }

  protected show(json: boolean, result: object, text: string): void {
    this.out(json ? `${inertJson(result)}\n` : text);
  }
}
