import path from 'node:path';
import { Args, Flags } from '@oclif/core';
import { initProject } from '../api/init.js';
import { BakeboxCommand } from '../cli/command.js';
import { shellQuote } from '../common/text.js';

function nextSteps(directory: string): string {
  const quoted = /^[\w./][\w./-]*$/.test(directory)
    ? directory
    : shellQuote(path.resolve(directory));
  const enter = path.resolve(directory) === process.cwd() ? [] : [`cd ${quoted}`];
  const next = [
    ...enter,
    'bakebox build',
    'bakebox export hello build/out && build/out/usr/bin/hello',
  ];
  return `\nNext:\n${next.map((command) => `  ${command}\n`).join('')}`;
}

export default class Init extends BakeboxCommand {
  static override summary = 'Start a project with one small recipe. No file is overwritten.';
  static override examples = [
    '<%= config.bin %> init',
    '<%= config.bin %> init my-project',
    {
      description: 'Add a devcontainer and CI to a project:',
      command: '<%= config.bin %> init --devcontainer --ci',
    },
  ];
  static override args = {
    directory: Args.string({ default: '.', ignoreStdin: true, description: 'Created if absent.' }),
  };
  static override flags = {
    devcontainer: Flags.boolean({
      summary: 'Write a devcontainer that installs Bakebox and builds the project.',
    }),
    ci: Flags.boolean({
      summary: 'Write a GitHub Actions workflow that keeps the cache between runs.',
    }),
    'install-from': Flags.string({
      helpValue: 'URL',
      summary:
        'Where those two get Bakebox: a git URL or a package file. By default a copy in the project.',
    }),
  };

  async run(): Promise<void> {
    const {
      args: { directory },
      flags,
    } = await this.parse(Init);
    const { created, kept, isNew, packageCopy } = await initProject(path.resolve(directory), {
      ...flags,
      installFrom: flags['install-from'],
    });
    for (const name of created) this.out(`Created ${path.join(directory, name)}\n`);
    for (const name of kept) this.out(`Kept the existing ${path.join(directory, name)}\n`);
    if (packageCopy)
      this.out(
        `\nCommit ${packageCopy} too. Bakebox is not on the public npm registry, so it is installed from that copy.\n`,
      );
    if (isNew) this.out(nextSteps(directory));
  }
}
