import { Args, Flags } from '@oclif/core';
import { drawGraph } from '../api/graph.js';
import { buildOptions, openOptions, planFlags } from '../cli/build-flags.js';
import { BakeboxCommand } from '../cli/command.js';

export default class Graph extends BakeboxCommand {
  static override summary =
    "Print the task graph in Graphviz's DOT language, as an SVG picture, or for Mermaid.";
  static override description = 'An arrow leads from a task to one that it depends on.';
  static override examples = [
    '<%= config.bin %> graph hello > tasks.dot',
    {
      description: 'A picture, without Graphviz:',
      command: '<%= config.bin %> graph --format svg hello > tasks.svg',
    },
    {
      description: 'The recipes alone, for a README:',
      command: '<%= config.bin %> graph --format mermaid --recipes',
    },
  ];
  static override strict = false;
  static override args = {
    target: Args.string({ description: 'By default the targets in bakebox.yaml.' }),
  };
  static override flags = {
    ...planFlags,
    format: Flags.option({
      options: ['dot', 'svg', 'mermaid'] as const,
      default: 'dot',
      summary: 'What to print.',
    })(),
    recipes: Flags.boolean({
      default: false,
      summary: 'Draw a node for each recipe in place of each task.',
    }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Graph);
    if (await this.served()) return;
    const { renderGraph } = await import('../report/graph-formats.js');
    const host = await this.host(openOptions(flags, this.argv));
    const options = buildOptions(flags, argv as string[]);
    this.out(
      await drawGraph(host, options, (graph) => renderGraph(graph, flags.format, flags.recipes)),
    );
  }
}
