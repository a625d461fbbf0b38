import { Flags } from '@oclif/core';
import type { Project, ShellIO } from '../api/types.js';
import { fail } from '../common/diagnostic.js';
import { BakeboxCommand, type OpenOptions } from './command.js';

export const sourceFlag = {
  source: Flags.string({
    multiple: true,
    multipleNonGreedy: true,
    helpValue: 'RECIPE=DIR',
    summary:
      'Build the recipe from this folder, in place of its upstream sources and patches. The folder is only read.',
  }),
};

function sourcesIn(words: readonly string[]): Record<string, string> {
  const sources = new Map<string, string>();
  for (const word of words) {
    const [, recipe = '', folder = ''] =
      /^([^=]+)=(.+)$/s.exec(word) ??
      fail('usage', `cannot read --source ${word}`, {
        remedy: 'Write RECIPE=FOLDER, as in --source hello=../hello.',
      });
    if (sources.has(recipe))
      fail('usage', `--source names ${recipe} twice`, { remedy: 'Give each recipe one folder.' });
    sources.set(recipe, folder);
  }
  return Object.fromEntries(sources);
}

/** A command that does its work through the library. */
export abstract class ProjectCommand extends BakeboxCommand {
  /**
   * `source` has the values of --source. Events go to the command's display, and Ctrl-C stops the
   * calls.
   */
  protected async project(options: OpenOptions, source?: readonly string[]): Promise<Project> {
    const { HostedProject } = await import('../api/project.js');
    return new HostedProject(await this.host(options), source && sourcesIn(source));
  }

  protected async shellIO(hasCommand: boolean): Promise<ShellIO> {
    const { processShellIO } = await import('./shell-io.js');
    return processShellIO(this.invocation, hasCommand, () => this.closeDisplay());
  }
}
