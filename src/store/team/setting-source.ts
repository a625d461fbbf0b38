import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fail, messageOf, type Position } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import type { SECRET_SETTINGS } from '../../common/secrets.js';

export interface SettingSources {
  readonly env: Environment;
  /** Relative paths in the environment start here. */
  readonly cwd: string;
  /** What the project's configuration sets, and where. Relative paths in it start at `root`. */
  readonly configuration?: {
    readonly settings: Environment;
    readonly origins: Readonly<Record<string, Position | undefined>>;
    readonly root: string;
  };
}

/**
 * Reads settings from the environment, then from the configuration. An error points to where the
 * bad value was set.
 */
export class SettingSource {
  constructor(private readonly sources: SettingSources) {}

  get env(): Environment {
    return this.sources.env;
  }

  get names(): string[] {
    return [
      ...new Set([
        ...Object.keys(this.env),
        ...Object.keys(this.sources.configuration?.settings ?? {}),
      ]),
    ];
  }

  text(name: string): string | undefined {
    return (this.env[name] ?? this.sources.configuration?.settings[name])?.trim() || undefined;
  }

  isConfigured(name: string): boolean {
    return this.env[name] === undefined;
  }

  positionOf(name: string): Position | undefined {
    const origin = this.isConfigured(name) ? this.sources.configuration?.origins[name] : undefined;
    // Without the line's text, which may hold a secret.
    return origin && { file: origin.file, line: origin.line };
  }

  /** The message must not quote a value that may hold a secret. */
  refuse(name: string, problem: string, remedy: string): never {
    fail('team-cache-setting', `${name} ${problem}`, { position: this.positionOf(name), remedy });
  }

  path(name: string, text = this.text(name)): string | undefined {
    const base = this.isConfigured(name) ? this.sources.configuration?.root : undefined;
    return (
      text &&
      path.resolve(
        base ?? this.sources.cwd,
        text.replace(/^~(?=\/|$)/, () => this.env['HOME'] || os.homedir()),
      )
    );
  }

  /** The content of the file that the setting names. */
  file(name: string): string | undefined {
    const file = this.path(name);
    try {
      return file && fs.readFileSync(file, 'utf8');
    } catch (error) {
      // The path is left out, in case the secret itself was given in its place.
      return this.refuse(
        name,
        `names a file that cannot be read (${messageOf(error).replace(/,.*/s, '')})`,
        'Correct the path.',
      );
    }
  }

  seconds(name: string, usual: number): number {
    const seconds = Number(this.text(name) ?? usual);
    if (seconds > 0 && seconds <= 86_400) return seconds;
    return this.refuse(
      name,
      `is "${this.text(name)}"`,
      `Give a number of seconds up to 86400, such as ${usual}.`,
    );
  }

  /**
   * Configuration is committed, printed and given to tasks, so it may only name a file that holds a
   * secret.
   */
  secret(name: (typeof SECRET_SETTINGS)[number]): string | undefined {
    const { settings, origins } = this.sources.configuration ?? {};
    if (settings?.[name]?.trim()) {
      const origin = origins?.[name];
      fail(
        'team-cache-setting',
        `${name} is a secret, and tasks and logs can see the configuration`,
        {
          position: origin && { file: origin.file, line: origin.line },
          remedy: `Set it in the environment, or name a file that holds it in ${name}_FILE.`,
        },
      );
    }
    const given = this.env[name]?.trim();
    if (given) return given;
    const stored = this.file(`${name}_FILE`)?.trim();
    return stored === ''
      ? this.refuse(`${name}_FILE`, 'names an empty file', 'Put the secret in it.')
      : stored;
  }
}
