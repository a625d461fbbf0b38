import { fail } from '../common/diagnostic.js';
import type { BuildModel } from './build-model/build-model.js';
import { chooseBuildModel } from './build-model/choose.js';
import {
  countSetting,
  observes,
  type Configuration,
  type ConfigurationRequest,
  type OwnSetting,
  type Setup,
} from './configuration.js';
import type { Description } from './protocol.js';
import type { VariantSource } from './recipe-details.js';
import type { PythonSessions } from './sessions.js';
import type { Subject, VariableQuery, VariableValue } from './worker/service.js';
import type { Workers } from './workers.js';

/**
 * A project's configuration, and the questions that can be put to it. The datastores are in the
 * workers.
 */
export class Metadata {
  readonly request: ConfigurationRequest;
  readonly model: BuildModel;
  readonly #workers: Workers;
  readonly #sessions: PythonSessions;
  #setup: Setup | undefined;

  constructor(request: ConfigurationRequest, workers: Workers, sessions: PythonSessions) {
    this.request = request;
    this.model = chooseBuildModel(request);
    this.#workers = workers;
    this.#sessions = sessions;
  }

  /** Reads the configuration. Nothing else may be used before this has finished. */
  async configure(): Promise<void> {
    this.#setup = await this.#workers.primary.call('configure', this.request);
    this.#sessions.configured(this.#setup);
    this.#workers.limit = countSetting(this.main, 'BB_NUMBER_PARSE_THREADS');
  }

  /** Reads it again, as BitBake does for tasks. */
  reconfigureForTasks(): Promise<void> {
    return this.#workers.reconfigureForTasks();
  }

  get setup(): Setup {
    return this.#setup ?? fail('protocol', 'the configuration has not been read');
  }

  /** The default configuration. */
  get main(): Configuration {
    return this.setup.configurations[0];
  }

  /** One of Bakebox's own settings. The environment outranks the configuration. */
  setting(name: OwnSetting): string | undefined {
    return (this.request.env[name] ?? this.main.settings[name])?.trim() || undefined;
  }

  /** The values of variables in a recipe or a configuration. */
  variables(subject: Subject, queries: readonly VariableQuery[]): Promise<VariableValue[]> {
    return this.#workers.primary.call('variables', subject, queries);
  }

  /** The text of `bitbake -e`. */
  environment(subject: Subject): Promise<string> {
    return this.#workers.primary.call('environment', subject);
  }

  /** Parses and signs one recipe now, whatever the parse cache has. */
  async describeAfresh(source: VariantSource): Promise<Description | undefined> {
    const [described] = await this.#workers.primary.call('describe', [source]);
    return described?.value;
  }

  /**
   * Sets variables for event handlers, and `defaults` where they are unset. Gives what all of them
   * expand to.
   */
  setVariables(
    variables: Readonly<Record<string, string>>,
    defaults: Readonly<Record<string, string>>,
  ): Promise<Record<string, string>> {
    return this.#workers.primary.call('setVariables', variables, defaults);
  }

  /**
   * Fires an event in each configuration that has a handler for it. `args` gives the arguments of
   * the event's constructor, or undefined to leave that configuration out.
   */
  async fire(
    event: string,
    args: (multiconfig: string) => readonly unknown[] | undefined,
  ): Promise<void> {
    for (const configuration of this.setup.configurations) {
      const given = observes(configuration, event) ? args(configuration.multiconfig) : undefined;
      if (!given) continue;
      await this.#sessions.refreshFiles();
      await this.#workers.primary.call('fire', configuration.multiconfig, event, given);
    }
  }

  /** Fires an event in the default configuration only. */
  fireInMain(event: string, ...args: readonly unknown[]): Promise<void> {
    return this.fire(event, (multiconfig) => (multiconfig ? undefined : args));
  }

  /** Calls a function of Python's bakebox package, with the subject's datastore before `args`. */
  async callPython<T>(name: string, args: readonly unknown[], subject: Subject = ''): Promise<T> {
    await this.#sessions.refreshFiles();
    return (await this.#workers.primary.call('callPython', subject, name, args)) as T;
  }

  /** Calls such a function for each of the recipes, on several workers at once. */
  callPythonForEach<T>(name: string, recipes: readonly VariantSource[]): Promise<T[]> {
    return this.#workers.map(recipes, (worker, batch) =>
      Promise.all(batch.map((source) => worker.call('callPython', source, name, []) as Promise<T>)),
    );
  }

  /** Sets the log levels from BB_LOGCONFIG, which are known only once the configuration is read. */
  async setLoggers(loggers: Readonly<Record<string, number>>): Promise<void> {
    this.#sessions.loggers = loggers;
    if (this.#sessions.lastNeeds) await this.callPython('logs.set_loggers', [loggers]);
  }
}
