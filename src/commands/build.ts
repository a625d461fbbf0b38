import { Args, Flags, type Interfaces } from '@oclif/core';
import type { BuildOptions, BuildResult, Diagnostic, Project } from '../api/types.js';
import { buildFlags, buildOptions, openOptions } from '../cli/build-flags.js';
import { EXIT } from '../cli/command.js';
import { buildDisplay, outputFlags } from '../cli/output-flags.js';
import { ProjectCommand, sourceFlag } from '../cli/project-command.js';
import { BakeboxError, diagnosticOf } from '../common/diagnostic.js';

type Given = Interfaces.InferredFlags<typeof Build.flags>;

export default class Build extends ProjectCommand {
  static override summary = 'Build recipes, each task in a container.';
  static override description =
    'A target is a recipe, a name that one provides, RECIPE:do_TASK, mc:CONFIG:RECIPE, or "world".';
  static override examples = [
    { description: 'Build the targets in bakebox.yaml:', command: '<%= config.bin %> build' },
    {
      description: 'Compile one recipe again:',
      command: '<%= config.bin %> build -f -c compile hello',
    },
    { description: 'See what would run, and why:', command: '<%= config.bin %> build -n' },
    {
      description: 'Build a checkout after each edit:',
      command: '<%= config.bin %> build --watch --source hello=../hello',
    },
    {
      description: 'Build a project that kas files describe:',
      command: '<%= config.bin %> build kas.yml:debug.yml',
    },
  ];
  static override strict = false;
  static override args = {
    target: Args.string({
      ignoreStdin: true,
      description: 'What to build. By default the targets in bakebox.yaml.',
    }),
  };
  static override flags = {
    ...buildFlags,
    ...outputFlags,
    ...sourceFlag,
    watch: Flags.boolean({
      char: 'w',
      exclusive: ['shell-on-failure'],
      summary: 'Build again whenever a recipe, a setting or a source file changes.',
    }),
    'shell-on-failure': Flags.boolean({
      exclusive: ['json'],
      summary: 'Open a shell in the task that failed, as it left off.',
    }),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Build);
    // The server has no terminal to offer, and a watch would keep it from its other clients.
    if (!flags.watch && !flags['shell-on-failure'] && (await this.served())) return;
    const options = buildOptions(flags, argv as string[]);
    const display = await buildDisplay(flags, this.argv, this.invocation);
    try {
      const project = await this.project(
        { ...openOptions(flags, this.argv), display },
        flags.source,
      );
      await (flags.watch
        ? this.#watch(project, options, flags)
        : this.#once(project, options, flags));
    } catch (error) {
      this.#print(flags, { error: diagnosticOf(error) });
      throw error;
    }
  }

  async #once(project: Project, options: BuildOptions, flags: Given): Promise<void> {
    const shellOnFailure = flags['shell-on-failure'] ? await this.shellIO(false) : undefined;
    const result = await project.build({ ...options, shellOnFailure });
    this.#print(flags, { result });
    if (!result.ok) this.invocation.setExitCode(EXIT.failure);
  }

  async #watch(project: Project, options: BuildOptions, flags: Given): Promise<void> {
    const { watchNotes } = await import('../cli/watch-notes.js');
    await project.watch({
      ...options,
      ...watchNotes(this.invocation, flags),
      signal: this.signal,
      onBuild: (outcome) => {
        if (outcome.error) void this.catch(new BakeboxError(outcome.error));
        this.closeDisplay();
        this.#print(flags, outcome);
      },
    });
    this.invocation.setExitCode(EXIT.interrupted);
  }

  #print({ json }: Given, { result, error }: { result?: BuildResult; error?: Diagnostic }): void {
    if (json) this.out(`${JSON.stringify(result ?? { ok: false, tasks: [], error })}\n`);
  }
}
