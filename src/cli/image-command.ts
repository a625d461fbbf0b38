import { Args } from '@oclif/core';
import { table } from '../ui/text.js';
import { BakeboxCommand } from './command.js';
import { manageImages, type ImageAction } from '../api/images.js';

export abstract class ImageCommand extends BakeboxCommand {
  static override strict = false;
  static override args = {
    image: Args.string({
      description: "A built-in name, a Dockerfile or a reference. By default the project's images.",
    }),
  };

  protected async manage(action: ImageAction): Promise<void> {
    // oclif's parser does not see inherited static members.
    const { argv: names, flags } = await this.parse({
      flags: this.ctor.flags,
      args: ImageCommand.args,
      strict: false,
    });
    const refresh = Boolean(flags['refresh']);
    const { cwd, env, project, signal } = this.invocation;
    const images = await manageImages(action, {
      cwd,
      env,
      project,
      signal,
      refresh,
      names: names as string[],
      emit: this.asideListener(),
    });
    this.out(
      table([
        ['IMAGE', 'STATE', 'DIGEST'],
        ...images.map(({ name, state, digest, pinned }) => [name, state, digest ?? pinned ?? '']),
      ]),
    );
  }
}
