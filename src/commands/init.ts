import path from 'node:path';
import { Args } from '@oclif/core';
import { BakeboxCommand } from '../cli/command.js';
import { shellQuote } from '../common/text.js';

export default class Init extends BakeboxCommand {
  static override summary = 'Start a project with one small recipe. No file is overwritten.';
  static override examples = ['<%= config.bin %> init', '<%= config.bin %> init my-project'];
  static override args = { directory: Args.string({ default: '.', description: 'Created if absent.' }) };

  async run(): Promise<void> {
    const { directory } = (await this.parse(Init)).args;
    const { init } = await import('../engine/init.js');
    const { created, kept } = init(path.resolve(directory));
    const quoted = /^[\w./][\w./-]*$/.test(directory) ? directory : shellQuote(path.resolve(directory));
    const enter = path.resolve(directory) === process.cwd() ? [] : [`cd ${quoted}`];
    const next = [...enter, 'bakebox build', 'bakebox export hello build/out && build/out/usr/bin/hello'];
    this.out([
      ...created.map((name) => `Created ${path.join(directory, name)}\n`),
      ...kept.map((name) => `Kept the existing ${path.join(directory, name)}\n`),
      '\nNext:\n',
      ...next.map((command) => `  ${command}\n`),
    ].join(''));
  }
}
