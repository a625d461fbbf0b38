import { ImageCommand } from '../../cli/image-command.js';

export default class ImageList extends ImageCommand {
  static override summary = 'List the images, and whether each matches its pin in bakebox.lock.';
  static override examples = ['<%= config.bin %> image list'];

  async run(): Promise<void> {
    await this.manage('list');
  }
}
