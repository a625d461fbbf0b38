import { ImageCommand } from '../../cli/image-command.js';

export default class ImageBuild extends ImageCommand {
  static override summary = 'Build or pull images now rather than on first use.';
  static override examples = [
    '<%= config.bin %> image build',
    '<%= config.bin %> image build openembedded',
  ];

  async run(): Promise<void> {
    await this.manage('build');
  }
}
