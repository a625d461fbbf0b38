import { BakeboxError, fail, type Diagnostic } from '../common/diagnostic.js';
import type { BuildOptions as EngineOptions } from '../engine/build-options.js';
import type { FinishedBuild } from '../engine/build.js';
import type { InputLog } from '../tools/watch/inputs.js';
import type { Workspace } from '../engine/workspace.js';
import type { BuildEvent, BuildResult, Emit } from '../run/events.js';
import type { LocalSources } from '../tools/source-trees/source-trees.js';
import { engineOptions } from './build-options.js';
import { runCall } from './calls.js';
import type { Host, Needs } from './host.js';
import type * as api from './types.js';

/** The codes of errors that no edit to a file can fix. */
const ENDS_WATCH = ['usage', 'interrupted'];

/** The files to read after bitbake.conf: the user's, then those that point at local sources. */
export async function filesReadAfter(host: Host, sources?: LocalSources): Promise<string[]> {
  const { after = [], cwd } = host.options;
  if (!sources) return [...after];
  const { localSourceFiles } = await import('../tools/source-trees/source-trees.js');
  return [...after, ...localSourceFiles(sources, cwd)];
}

/** Each part of the engine is imported by the call that needs it, to keep start-up short. */
export class HostedProject implements api.Project {
  readonly #host: Host;
  readonly #listeners = new Set<Emit>();
  readonly #sources: LocalSources | undefined;

  /** `sources` gives the folders to build recipes from, by recipe name. */
  constructor(host: Host, sources?: LocalSources) {
    this.#sources = sources;
    this.#host = host;
  }

  on<Type extends BuildEvent['type']>(
    type: Type,
    listener: (event: Extract<BuildEvent, { type: Type }>) => void,
  ): () => void {
    const filtered: Emit = (event) =>
      event.type === type ? listener(event as Extract<BuildEvent, { type: Type }>) : undefined;
    this.#listeners.add(filtered);
    return () => void this.#listeners.delete(filtered);
  }

  async plan(options: api.PlanOptions = {}): Promise<api.Plan> {
    const [{ plan }, { label }] = await Promise.all([
      import('../engine/planning.js'),
      import('../plan/graph.js'),
    ]);
    return this.#call(options, {}, async (workspace) => {
      const { graph } = await plan(workspace, { ...engineOptions(options), last: true });
      const tasks = graph.nodes.map((node) => ({
        label: label(node),
        recipe: node.recipe.pn,
        version: node.recipe.pv,
        task: node.task,
        file: node.recipe.file,
        dependencies: node.dependencies.map(label),
      }));
      return workspace.aliases.revealAll({ tasks, targets: graph.targets.map(label) });
    });
  }

  build(options: api.BuildOptions = {}): Promise<BuildResult> {
    return this.#call(options, { exclusive: true }, async (workspace) => {
      const built = await this.#build(workspace, engineOptions(options));
      if (options.shellOnFailure && !built.ok) {
        const { enterTask, failedTask } = await import('../tools/shell/shell.js');
        const task = failedTask(built);
        if (task) await enterTask(workspace, built, task, [], options.shellOnFailure);
      }
      return { ok: built.ok, tasks: built.tasks };
    });
  }

  async watch(options: api.WatchOptions): Promise<void> {
    const [{ Watcher }, { buildDirectoryOf, projectDirectory }] = await Promise.all([
      import('../tools/watch/watch.js'),
      import('../project/project.js'),
    ]);
    const { location } = this.#host;
    await new Watcher({
      root: projectDirectory(location),
      buildDirectory: buildDirectoryOf(location),
      signal: options.signal,
      ignore: options.ignore ?? [],
      build: (log, runtimeCache) =>
        this.#buildWatched(options, { exclusive: true, runtimeCache }, log),
      waiting: (files) => options.onWaiting?.(files),
      changed: (files) => options.onChange?.(files),
    }).run();
  }

  async shell(recipe: string, options: api.ShellOptions): Promise<api.ShellResult> {
    const { enterTask, leadingUpTo, shellTask } = await import('../tools/shell/shell.js');
    return this.#call(options, { exclusive: true }, async (workspace) => {
      const built = await this.#build(workspace, {
        targets: [recipe],
        task: options.task ?? 'compile',
        narrow: leadingUpTo,
      });
      const task = shellTask(built.set);
      if (built.ok) return enterTask(workspace, built, task, options.command ?? [], options);
      return fail('not-ready', `what comes before ${task.label} did not build`, {
        remedy: `For a shell in the task that failed, run \`bakebox build --shell-on-failure ${recipe}\`.`,
      });
    });
  }

  async export(recipe: string, directory: string, options: api.CallOptions = {}): Promise<boolean> {
    const { copyInstalled } = await import('../tools/export/export.js');
    return this.#call(options, { exclusive: true }, async (workspace) => {
      const { ok, set } = await this.#build(workspace, { targets: [recipe], task: 'install' });
      if (ok) await copyInstalled(workspace, recipe, set, directory);
      return ok;
    });
  }

  async clean(recipes: readonly string[] = [], options: api.CallOptions = {}): Promise<string[]> {
    const { clean } = await import('../tools/clean/clean.js');
    return this.#call(options, { exclusive: true }, (workspace) => clean(workspace, recipes));
  }

  async variable(
    name: string,
    options: api.VariableOptions = {},
  ): Promise<api.Variable | undefined> {
    const { variablesOf } = await import('../engine/inspect.js');
    const { recipe: target, flag, expand = true, history = false } = options;
    const [found] = await this.#call(options, { history }, (workspace) =>
      variablesOf(workspace, { target }, [{ name, flag, expand }]),
    );
    return found?.value === undefined
      ? undefined
      : { value: found.value, ...(found.listing && { history: found.listing }) };
  }

  async environment(options: api.InspectOptions = {}): Promise<string> {
    const { environmentOf } = await import('../engine/inspect.js');
    return this.#call(options, { history: true }, (workspace) =>
      environmentOf(workspace, { target: options.recipe }),
    );
  }

  async #call<T>(
    options: api.CallOptions,
    needs: Needs,
    work: (workspace: Workspace) => Promise<T>,
  ): Promise<T> {
    const after = await filesReadAfter(this.#host, this.#sources);
    return runCall(this.#host, this.#listeners, options, { ...needs, after }, work);
  }

  async #build(workspace: Workspace, options: EngineOptions): Promise<FinishedBuild> {
    const { build } = await import('../engine/build.js');
    const sources = this.#sources;
    if (!sources || options.buildFile) return build(workspace, options);
    const { checkLocalSources } = await import('../tools/source-trees/source-trees.js');
    return build(workspace, {
      ...options,
      narrow: (signed) => {
        checkLocalSources(sources, signed.catalogs, workspace.metadata.setup.python.release);
        return options.narrow?.(signed) ?? signed;
      },
    });
  }

  async #buildWatched(
    options: api.WatchOptions,
    needs: Needs,
    log: InputLog,
  ): Promise<Diagnostic | undefined> {
    const outcome = await this.#call(options, needs, (workspace) => {
      log.noteWorkspace(workspace);
      const narrow: EngineOptions['narrow'] = (signed) => {
        log.noteTasks(signed.tasks);
        return signed;
      };
      return this.#build(workspace, { ...engineOptions(options), narrow });
    }).then(
      ({ ok, tasks }) => ({ result: { ok, tasks }, error: undefined }),
      (error: unknown) => {
        if (!(error instanceof BakeboxError) || ENDS_WATCH.includes(error.diagnostic.code))
          throw error;
        return { error: error.explained() };
      },
    );
    options.onBuild?.(outcome);
    return outcome.error;
  }
}
