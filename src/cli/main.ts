import os from 'node:os';
import { Config, handle, run, settings } from '@oclif/core';
import { errorCode } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import { BUNDLED_COMMANDS } from './bundled-commands.js';
import { watchOutputErrors } from './output-errors.js';

/**
 * Without SHELL, oclif looks the user up, and gives up on one who is in no password file, as is
 * common in containers.
 */
function nameShell(): void {
  try {
    if (process.env['SHELL'] === undefined) os.userInfo();
  } catch {
    process.env['SHELL'] = '/bin/sh';
  }
}

/** Has oclif run the command line, with commands from this bundle. */
export async function main(): Promise<void> {
  watchOutputErrors();
  nameShell();
  settings.enableAutoTranspile = false;
  const config = await Config.load({ root: PACKAGE_ROOT, userPlugins: false, devPlugins: false });
  for (const plugin of config.getPluginsList()) {
    const findCommand = async (id: string): Promise<unknown> => {
      const command = (await BUNDLED_COMMANDS[id]?.())?.default;
      return command && Object.assign(command, { id, plugin });
    };
    Object.assign(plugin, { findCommand });
  }
  try {
    await run(process.argv.slice(2), config);
  } catch (error) {
    // Hooks and the help class are loaded from outside the bundle. Their ExitError is therefore a
    // different class, and is recognised by its code.
    await handle(
      Object.assign(error as Error, { skipOclifErrorHandling: errorCode(error) === 'EEXIT' }),
    );
  }
}
