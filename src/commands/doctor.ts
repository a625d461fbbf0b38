import { Flags } from '@oclif/core';
import { checkMachine } from '../api/doctor.js';
import { BakeboxCommand, executorFlag, EXIT } from '../cli/command.js';
import { findingsText } from '../ui/findings.js';

export default class Doctor extends BakeboxCommand {
  static override summary = 'Check that this machine can build, and say how to mend what is wrong.';
  static override description =
    'It checks the engine and its API version, the images, how files reach containers and who owns ' +
    'them, case sensitivity, disk space and user namespaces. It builds and pins nothing, and exits with 1 on an error.';
  static override examples = [
    '<%= config.bin %> doctor',
    {
      description: 'Another engine:',
      command: 'DOCKER_HOST=ssh://me@builder <%= config.bin %> doctor --executor docker',
    },
    {
      description: 'Only the remedies:',
      command: "<%= config.bin %> doctor --json | jq -r '.findings[].remedy // empty'",
    },
  ];
  static override flags = {
    ...executorFlag,
    json: Flags.boolean({ summary: 'Print the findings as JSON.' }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Doctor);
    const { cwd, env, project, signal } = this.invocation;
    const report = await checkMachine({ cwd, env, project, signal, executor: flags.executor });
    this.out(flags.json ? `${JSON.stringify(report)}\n` : findingsText(report.findings));
    if (!report.ok) this.invocation.setExitCode(EXIT.failure);
  }
}
