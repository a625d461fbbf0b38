import fs from 'node:fs';
import { BakeboxError, fail } from '../../common/diagnostic.js';
import { writeFileAtomically } from '../../common/paths.js';
import type { Datastore } from '../../datastore/datastore.js';
import { isEnabled, type Value } from '../../datastore/value.js';
import { redactCredentials } from '../../common/redact.js';
import { derivedCachesSetting } from '../../common/settings.js';
import { SkipRecipe } from '../../bridge/errors.js';
import type { Trace } from '../../bridge/memo.js';
import type { ConfigurationRequest, Setup } from '../configuration.js';
import { engineFingerprint } from '../../inputs/engine-fingerprint.js';
import { derivedCacheFile } from '../../project/project.js';
import type { Cacheable, Description, Notice, TaskReport, WorkerData } from '../protocol.js';
import { recipeId, type RecipeSource, type VariantSource } from '../recipe-details.js';
import type { RecipeInfo } from '../recipe-info.js';
import { BASE_HASH, withBaseHashes } from './base-hash-variables.js';
import { CodeUses } from './code-uses.js';
import { Configurator } from './configure.js';
import type { Context } from './context.js';
import { Describer } from './details.js';
import { listedValues } from './environment.js';
import { anonymousFunctions } from './functions.js';
import { SignatureInputCollector } from './signature-inputs.js';
import { Link } from './link.js';
import { environmentText, variableLines } from './listing.js';
import { metadataOperations } from './operations.js';
import { ParserView } from './parser-view.js';
import { Reading } from './reading.js';
import { summariseRecipe } from './recipe-summary.js';
import { parseRecipe, parseVariant } from './recipe.js';
import { Signer } from './signer.js';
import { Sources } from './sources.js';
import { State, type StateSnapshot } from './state.js';

/** A recipe variant, or a configuration by its name. */
export type Subject = VariantSource | string;

export interface VariableQuery {
  readonly name: string;
  readonly flag?: string;
  readonly expand: boolean;
}

export interface VariableValue {
  /** Undefined if it is not set. */
  readonly value: string | undefined;
  /** The same with its history, as `bitbake -e` shows it. */
  readonly listing: string;
}

/** A metadata worker. Each public method is a command from the main thread. */
export class Service {
  readonly #link: Link;
  readonly #context: Context;
  readonly #reports = new Map<number, TaskReport>();
  #configurator: Configurator | undefined;
  #configured: State | undefined;
  /**
   * Once a build starts, handlers get copies of the configurations, since in BitBake tasks never
   * see what they change.
   */
  #handlerStores: Map<string, Datastore> | undefined;
  #uses: CodeUses | undefined;
  #collector: SignatureInputCollector | undefined;
  #lastSigner: { readonly id: string; readonly signer: Signer } | undefined;
  #parserView: ParserView | undefined;
  #errorsLogged = 0;

  constructor(data: WorkerData) {
    this.#link = new Link(
      data,
      () => this.#configurator ?? { needs: this.#view.needs, family: this.#state.family },
    );
    const { bridge } = this.#link;
    const notify = (notice: Notice): void => {
      if (notice.notice === 'log' && notice.level === 'error') this.#errorsLogged += 1;
      this.#link.post(notice);
    };
    this.#context = {
      bridge,
      sources: new Sources(),
      directory: '/',
      readings: [],
      warn: (diagnostic) => notify({ notice: 'log', level: 'warning', diagnostic, once: true }),
    };
    bridge.offer(
      metadataOperations({
        context: this.#context,
        reports: this.#reports,
        state: () => this.#state,
        surroundings: (store) => this.#configurator?.surroundings(store) ?? this.#state,
        notify,
      }),
    );
    bridge.offer({
      signatureInputs: (_, source: VariantSource, task: string) =>
        this.#signatureInputs(source, task),
    });
  }

  serve(): never {
    return this.#link.serve(this);
  }

  /**
   * The results of pure inline Python are kept on disk, so that an unchanged configuration needs no
   * container.
   */
  configure(request: ConfigurationRequest): Setup {
    const file = derivedCacheFile(request, 'expressions.json');
    const stored = file ? readStoredTraces(file) : [];
    this.#context.bridge.usesCaches = derivedCachesSetting(request.env);
    const configurator = (this.#configurator = new Configurator(request, this.#context));
    const used = this.#context.bridge.withStoredResults(stored, () => {
      const { setup, stores, refuseOldNames, trees } = configurator.run();
      this.#configured = new State(request, setup, stores, refuseOldNames, trees);
    });
    this.#configurator = undefined;
    const traces = used.filter(
      (trace) => redactCredentials(JSON.stringify(trace)) === JSON.stringify(trace),
    );
    if (file && JSON.stringify(traces) !== JSON.stringify(stored))
      writeFileAtomically(file, JSON.stringify({ version: engineFingerprint(), traces }));
    return this.#state.setup;
  }

  /**
   * BitBake's tasks read the configuration anew, so their ConfigParsed handlers see the files that
   * BuildStarted ones made.
   */
  reconfigureForTasks(): void {
    const { request, setup } = this.#state;
    const { stores, refuseOldNames } = new Configurator(request, this.#context, true).run();
    this.#configured = new State(request, setup, stores, refuseOldNames);
  }

  releasePython(): void {
    this.#parserView?.release();
    this.#parserView = undefined;
    this.#context.bridge.disconnect();
  }

  /** Drops all that came from files, so that the server's next command starts afresh. */
  forget(): void {
    this.releasePython();
    this.#context.sources = new Sources();
    this.#configurator = undefined;
    this.#configured = undefined;
    this.#handlerStores = undefined;
    this.#uses = undefined;
    this.#collector = undefined;
    this.#lastSigner = undefined;
  }

  snapshot(): StateSnapshot {
    return this.#state.snapshot();
  }

  adopt(snapshot: StateSnapshot): void {
    this.#context.bridge.usesCaches = derivedCachesSetting(snapshot.request.env);
    this.#configured = State.restore(snapshot, this.#context);
  }

  parse(sources: readonly RecipeSource[]): Cacheable<RecipeInfo[]>[] {
    return sources.map((source) =>
      this.#withRecipe(source, (reading) => {
        const variants = parseRecipe(this.#state.store(source.multiconfig), source, reading);
        return [
          variants.map((variant) => summariseRecipe(variant, source)),
          variants.map(({ store }) => store),
        ];
      }),
    );
  }

  describe(sources: readonly VariantSource[]): Cacheable<Description>[] {
    const { setup, model, request, inputStore } = this.#state;
    return sources.map((source) =>
      this.#withRecipe(
        source,
        (reading) => {
          const store = parseVariant(this.#state.store(source.multiconfig), source, reading);
          const signer = this.#signer(store);
          const details = new Describer(store, {
            setup,
            rules: model.mounts,
            projectRoot: request.project.root,
            used: this.#view.used,
          }).describe(signer);
          this.#collector ??= new SignatureInputCollector(
            this.#codeUses,
            inputStore.key,
            listedValues(setup.python.env),
          );
          return [
            { details, signatureInputs: inputStore.save(this.#collector.collect(signer)) },
            [store],
          ];
        },
        true,
      ),
    );
  }

  /** The text of `bitbake -e`. */
  environment(subject: Subject): string {
    return this.#withSubject(subject, (store, files) =>
      environmentText(this.#withBaseHashes(subject, store), files, (value) =>
        this.#describeValue(value),
      ),
    );
  }

  /**
   * Each value, or undefined if it is not set; and the same with its history, as `bitbake -e` shows
   * it.
   */
  variables(subject: Subject, queries: readonly VariableQuery[]): VariableValue[] {
    const describe = (value: Value): string => this.#describeValue(value);
    const asksForHash = queries.some(({ name }) => name.startsWith(BASE_HASH));
    return this.#withSubject(subject, (parsed) => {
      const store = asksForHash ? this.#withBaseHashes(subject, parsed) : parsed;
      return queries.map(({ name, flag, expand }) => {
        const value =
          flag === undefined ? store.get(name, expand) : store.getFlag(name, flag, expand);
        const listing =
          this.#state.request.tracking && flag === undefined && expand
            ? variableLines(store, name, describe).join('\n')
            : '';
        return { value: value === null ? undefined : describe(value), listing };
      });
    });
  }

  /** Sets variables in every configuration, and gives what they expand to in the default one. */
  setVariables(
    variables: Readonly<Record<string, string>>,
    defaults: Readonly<Record<string, string>>,
  ): Record<string, string> {
    this.#handlerStores = new Map(
      [...this.#state.stores].map(([name, store]) => [name, store.copy()]),
    );
    for (const store of this.#handlerStores.values()) {
      for (const [name, value] of Object.entries(variables)) store.set(name, value);
      for (const [name, value] of Object.entries(defaults))
        if (!store.get(name, false)) store.set(name, value);
    }
    return Object.fromEntries(
      Object.keys({ ...variables, ...defaults }).map((name) => [
        name,
        this.#handlersStore('').text(name) ?? '',
      ]),
    );
  }

  fire(multiconfig: string, event: string, args: readonly unknown[]): void {
    this.#context.bridge.fire(this.#handlersStore(multiconfig), event, () => args);
  }

  /** Calls a function in the bakebox package with the subject's datastore as its first argument. */
  callPython(subject: Subject, name: string, args: readonly unknown[]): unknown {
    const call = (store: Datastore): unknown =>
      this.#context.bridge.call(store, name, (to) => [to.share(store), ...args]);
    return typeof subject === 'string'
      ? call(this.#handlersStore(subject))
      : this.#withSubject(subject, call);
  }

  endTask(session: number): TaskReport {
    const report = this.#reports.get(session) ?? { ended: false };
    this.#reports.delete(session);
    return report;
  }

  get #state(): State {
    return this.#configured ?? fail('protocol', 'the configuration has not been read');
  }

  get #view(): ParserView {
    return (this.#parserView ??= new ParserView(
      this.#context.bridge,
      this.#state.setup.python,
      this.#state.model.mounts,
    ));
  }

  get #codeUses(): CodeUses {
    const { coversAllCode } = this.#state.model.signatures;
    return (this.#uses ??= new CodeUses(
      this.#context.bridge,
      this.#state.store(''),
      coversAllCode,
    ));
  }

  #handlersStore(multiconfig: string): Datastore {
    return this.#handlerStores?.get(multiconfig) ?? this.#state.store(multiconfig);
  }

  #withBaseHashes(subject: Subject, store: Datastore): Datastore {
    return typeof subject === 'string' ? store : withBaseHashes(store, () => this.#signer(store));
  }

  #signer(store: Datastore): Signer {
    return new Signer(store, this.#state.store(''), this.#codeUses, {
      describe: (value) => this.#describeValue(value),
      coversAllCode: this.#state.model.signatures.coversAllCode,
    });
  }

  /**
   * The task's own text, and the name, text and needs of all that it uses. A recipe's tasks tend to
   * be asked for in a row.
   */
  #signatureInputs(source: VariantSource, task: string): unknown {
    const id = recipeId(source, source.variant);
    return this.#withRecipe(source, (reading) => {
      if (this.#lastSigner?.id !== id)
        this.#lastSigner = {
          id,
          signer: this.#signer(
            parseVariant(this.#state.store(source.multiconfig), source, reading),
          ),
        };
      const signer = this.#lastSigner.signer.forTask(task);
      const text = (name: string): string => redactCredentials(signer.input(name).text);
      return [
        [
          text(task),
          signer.closure(task).map((name) => [name, text(name), signer.input(name).needs]),
        ],
        [],
      ];
    }).value;
  }

  #describeValue(value: Value): string {
    if (typeof value === 'boolean') return value ? 'True' : 'False';
    if (value === null || typeof value !== 'object') return String(value ?? 'None');
    return 'variables' in value
      ? '<the original environment>'
      : this.#context.bridge.call<string>(undefined, 'describe', () => [value]);
  }

  #withSubject<T>(subject: Subject, work: (store: Datastore, files: readonly string[]) => T): T {
    const multiconfig = typeof subject === 'string' ? subject : subject.multiconfig;
    const configuration = this.#state.store(multiconfig);
    const tree = this.#state.trees.get(multiconfig) ?? [];
    if (typeof subject !== 'string') {
      return this.#withRecipe(subject, (reading) => {
        const store = parseVariant(configuration, subject, reading);
        return [work(store, [...tree, ...reading.tree]), []];
      }).value;
    }
    const store = configuration.copy();
    store.expandKeys();
    try {
      this.#context.bridge.run(store, anonymousFunctions(store));
    } catch (error) {
      if (!(error instanceof SkipRecipe)) throw error;
    }
    return work(store, tree);
  }

  #withRecipe<T>(
    source: RecipeSource,
    work: (reading: Reading) => [T, readonly Datastore[]],
    signing = false,
  ): Cacheable<T> {
    const view = this.#view;
    const reading = new Reading(this.#context, {
      classes: 'recipe',
      recipe: source.file,
      signing,
      view,
    });
    const [errorsBefore, askedBefore] = [this.#errorsLogged, this.#link.revisionsAsked];
    try {
      const [value, stores] = view.during(source, () => reading.during(() => work(reading)));
      const volatile =
        this.#errorsLogged > errorsBefore ||
        this.#link.revisionsAsked > askedBefore ||
        reading.uncacheable ||
        stores.some((store) => isEnabled(store.text('BB_DONT_CACHE')));
      return { value, files: [...reading.files.values()], volatile };
    } catch (error) {
      if (error instanceof SkipRecipe)
        fail('skipped-recipe', `the recipe is skipped: ${error.message}`, {
          position: { file: source.file },
        });
      if (!(error instanceof BakeboxError)) throw error;
      const { position = { file: source.file }, details = [], ...rest } = error.explained();
      throw new BakeboxError({
        ...rest,
        position,
        details:
          position.file === source.file ? details : [...details, `while reading ${source.file}`],
      });
    }
  }
}

function readStoredTraces(file: string): Trace[] {
  try {
    const { version, traces } = JSON.parse(fs.readFileSync(file, 'utf8')) as {
      version: string;
      traces: Trace[];
    };
    return version === engineFingerprint() ? traces : [];
  } catch {
    return [];
  }
}
