import { Args } from '@oclif/core';
import { table } from '../ui/text.js';
import { BakeboxCommand } from './command.js';

export abstract class ImageCommand extends BakeboxCommand {
  static override strict = false;
  static override args = {
    image: Args.string({
      description: "A built-in name, a Dockerfile or a reference. By default the project's images.",
    }),
  };

  protected async manage(action: 'list' | 'build' | 'pin'): Promise<void> {
    // oclif's parser does not see inherited static members.
    const { argv: names, flags } = await this.parse({
      flags: this.ctor.flags,
      args: ImageCommand.args,
      strict: false,
    });
    const refresh = Boolean(flags['refresh']);
    const { manageImages } = await import('../tools/images/images.js');
    const { cwd, env } = this.invocation;
    const options = { cwd, env, emit: this.asideListener(), signal: this.signal, refresh };
    const images = await manageImages(action, names as string[], options);
    this.out(
      table([
        ['IMAGE', 'STATE', 'DIGEST'],
        ...images.map(({ name, state, digest, pinned }) => [name, state, digest ?? pinned ?? '']),
      ]),
    );
  }
}
