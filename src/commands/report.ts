import { Flags } from '@oclif/core';
import { BakeboxCommand } from '../cli/command.js';
import { oneLine } from '../common/wording.js';

export default class Report extends BakeboxCommand {
  static override summary =
    'Write one HTML page about the last build that ran or restored something.';
  static override description =
    'It has the timeline, the critical path, cache hits, the reason for each task, ' +
    'a searchable dependency graph and the logs of failures.';
  static override examples = [
    '<%= config.bin %> report',
    '<%= config.bin %> report -o artifacts/build.html',
    {
      description: 'For Perfetto or chrome://tracing:',
      command: '<%= config.bin %> report --format trace',
    },
  ];
  static override flags = {
    output: Flags.string({
      char: 'o',
      helpValue: 'FILE',
      summary:
        'By default report.html or trace.json in the build directory; "-" is standard output.',
    }),
    format: Flags.option({
      options: ['html', 'trace'] as const,
      default: 'html',
      summary: 'A page, or a Chrome trace.',
    })(),
  };

  async run(): Promise<void> {
    const { format, output } = (await this.parse(Report)).flags;
    const { renderReport, writeReport } = await import('../report/report.js');
    this.out(
      output === '-'
        ? renderReport(this.invocation, format)
        : `Wrote ${oneLine(writeReport(this.invocation, format, output))}\n`,
    );
  }
}
