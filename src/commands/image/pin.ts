import { Flags } from '@oclif/core';
import { ImageCommand } from '../../cli/image-command.js';

export default class ImagePin extends ImageCommand {
  static override summary = 'Pin images in bakebox.lock as the engine has them now.';
  static override examples = [
    '<%= config.bin %> image pin',
    '<%= config.bin %> image pin --refresh debian:bookworm',
  ];
  static override flags = { refresh: Flags.boolean({ summary: 'Build or pull each anew first.' }) };

  async run(): Promise<void> {
    await this.manage('pin');
  }
}
