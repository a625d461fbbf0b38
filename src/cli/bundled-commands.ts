import type { Command } from '@oclif/core';

/** By id. In the bundle, scripts/bundles.mjs fills this in from src/commands/. */
export const BUNDLED_COMMANDS: Readonly<Record<string, () => Promise<{ default: Command.Class }>>> =
  {};
