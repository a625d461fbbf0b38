import { Args } from '@oclif/core';
import { buildOptions, openOptions, planFlags } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';

export default class Graph extends BakeboxCommand {
  static override summary = "Print the task graph in Graphviz's DOT language.";
  static override examples = ['<%= config.bin %> graph hello | dot -Tsvg > tasks.svg'];
  static override strict = false;
  static override args = { target: Args.string({ description: 'By default the targets in bakebox.yaml.' }) };
  static override flags = planFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Graph);
    if (await this.served()) return;
    const [{ plan }, { taskDependsDot }] = await Promise.all([import('../engine/planning.js'), import('../plan/dot.js')]);
    this.out(await this.withWorkspace(openOptions(flags, this.argv), async (workspace) =>
      workspace.aliases.reveal(taskDependsDot((await plan(workspace, buildOptions(flags, argv as string[]))).graph))));
  }
}
