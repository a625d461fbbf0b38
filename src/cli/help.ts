import { Errors, Help, type Hook, type Interfaces } from '@oclif/core';
import { formatMessage } from '../ui/plain.js';
import { EXIT } from './command.js';
import { unknownCommand } from './usage.js';

function refuse(id: string, config: Interfaces.Config): never {
  process.stderr.write(formatMessage('error', unknownCommand(id, config)));
  return Errors.exit(EXIT.usage);
}

/** package.json names this as oclif's `command_not_found` hook. */
export const commandNotFound: Hook.CommandNotFound = async ({ id, config }) => refuse(id, config);

export default class BakeboxHelp extends Help {
  override async showHelp(argv: string[]): Promise<void> {
    try {
      await super.showHelp(argv);
    } catch (error) {
      const id =
        error instanceof Errors.CLIError
          ? /^Command (.*) not found/s.exec(error.message)?.[1]
          : undefined;
      if (id === undefined) throw error;
      refuse(id, this.config);
    }
  }
}
