import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { fail } from '../../common/diagnostic.js';
import { LIMITS } from '../../common/limits.js';
import { words } from '../../common/text.js';
import { defaultRelease, openEmbeddedImage, releaseHas } from '../../common/release.js';
import { Datastore, familyOf, type Family } from '../../datastore/datastore.js';
import { scopeItems } from '../../datastore/snapshot.js';
import { isEnabled, type Library } from '../../datastore/value.js';
import type { Configuration, ConfigurationRequest, PythonNeeds, Setup } from '../configuration.js';
import { libraryFiles, packagesBeside } from '../../inputs/library-files.js';
import { shows } from '../../bridge/mounts.js';
import { withKasEnvironment } from '../../project/kas/environment.js';
import { imageName, imageOverride } from '../../project/image-name.js';
import type { Surroundings } from './clean-directories.js';
import { summariseConfiguration } from './configuration-summary.js';
import type { Context } from './context.js';
import { importEnvironment, type AdmittedEnvironment } from './environment.js';
import { registerHandlers } from './handlers.js';
import { layerDirectories, readLayers } from './layers.js';
import { Reading } from './reading.js';
import { refuseRenamedEnvironment, renamedVariableCheck } from './renamed.js';
import { Sources } from './sources.js';
import { surveyLayers, type Survey } from './layer-survey.js';
import { markTmpdir } from '../../store/tmpdir.js';
import { refuseLateSetting } from '../release/setting.js';
import { buildFacts } from '../kept-folders.js';
import { isFolderName, mountsForLayers } from './visibility.js';
import type { Mount } from '../../container/executor.js';
import type { BuildModel } from '../build-model/build-model.js';
import { chooseBuildModel } from '../build-model/choose.js';

interface Parsed {
  readonly store: Datastore;
  readonly reading: Reading;
  readonly layers: readonly string[];
  readonly homes: ReadonlyMap<string, string>;
}

/** Reads bblayers.conf, the layers, bitbake.conf and the global classes, for each configuration. */
export class Configurator {
  /**
   * These two are read by the bridge whenever it starts Python, so they are kept up to date as more
   * is learnt.
   */
  family: Family;
  needs: PythonNeeds;
  readonly #request: ConfigurationRequest;
  readonly #context: Context;
  readonly #forTasks: boolean;
  readonly #model: BuildModel;
  readonly #environment: AdmittedEnvironment;

  /** `forTasks` reads it a second time, with the Python that is running already. */
  constructor(request: ConfigurationRequest, context: Context, forTasks = false) {
    this.#forTasks = forTasks;
    const { project, env } = request;
    this.#request = request;
    this.#context = context;
    this.#model = chooseBuildModel(request);
    this.#environment = this.#model.admitEnvironment(
      withKasEnvironment(env, project.manifest?.environment),
    );
    const release = defaultRelease('modern');
    this.family = { ...familyOf(release, context.bridge), acceptForeignNames: true };
    const image = this.#chosenImage() ?? 'default';
    this.needs = {
      image,
      mounts: this.#mountsForLayers([], []),
      env: this.#environment.admitted,
      release,
    };
    context.directory = project.buildDirectory;
  }

  run(): {
    setup: Setup;
    stores: Map<string, Datastore>;
    trees: Map<string, readonly string[]>;
    refuseOldNames: boolean;
  } {
    const callsBefore = this.#context.bridge.unrepeatableCalls;
    if (!this.#forTasks) this.#context.bridge.watchProcess();
    const survey = this.#survey();
    const main = this.#readUntilValid('');
    if (this.#request.project.manifest?.builtInLayer === undefined)
      refuseLateSetting(main.store, survey.setting);
    const parsed = new Map([['', main]]);
    for (const name of words(main.store.text('BBMULTICONFIG'))) {
      if (!/^[A-Za-z_][\w.+-]*$/.test(name)) {
        fail('multiconfig-name', `"${name}" cannot name a configuration`, {
          position: main.store.origin('BBMULTICONFIG'),
          remedy: 'Start the name with a letter.',
        });
      }
      parsed.set(name, this.#readUntilValid(name));
    }
    const stores = new Map([...parsed].map(([name, { store }]) => [name, store]));
    if (stores.size > 1) {
      this.#context.bridge.fire(main.store, 'bb.event.MultiConfigParsed', (to) => [
        {
          datastores: Object.fromEntries(
            [...stores].map(([name, store]) => [name, to.share(store)]),
          ),
        },
      ]);
    }
    if (survey.refuseOldNames) this.family.checkName = renamedVariableCheck(main.store);
    const image = main.store.text('BAKEBOX_IMAGE');
    if (image) this.#need({ image: imageName(image, this.#request.project.root) });
    const libraries = scopeItems(main.store.scope).filter(
      (item): item is Library => 'namespace' in item,
    );
    this.#keepProcessChanges();
    const importedPackages = [
      ...(this.needs.changes ?? []).flatMap(({ packages }) => packages),
      ...(this.#model.signatures.coversAllCode ? libraries.flatMap(packagesBeside) : []),
    ];
    const pythonFiles = libraryFiles({ libraries, importedPackages });
    const configurations = [...parsed].map(([name, { store, homes }]) =>
      summariseConfiguration(name, store, homes, pythonFiles),
    );
    const filesRead = [...parsed.values()].flatMap(({ reading }) => [...reading.files.keys()]);
    const setup: Setup = {
      dialect: survey.dialect,
      python: this.needs,
      taskMounts: this.#model.mounts.forEveryTask(main.layers, this.needs.mounts),
      libraries,
      importedPackages,
      configurations: configurations as [Configuration, ...Configuration[]],
      files: [...new Set([...filesRead, ...survey.files])],
      madeFrom:
        this.#context.bridge.unrepeatableCalls === callsBefore
          ? [...parsed.values()].flatMap(({ reading }) => [...reading.files.values()])
          : undefined,
    };
    const trees = new Map([...parsed].map(([name, { reading }]) => [name, reading.tree]));
    return { setup, stores, trees, refuseOldNames: survey.refuseOldNames };
  }

  surroundings(store: Datastore): Surroundings {
    const settings = Object.fromEntries(
      ['TMPDIR', 'DL_DIR', 'SSTATE_DIR'].map((name) => [name, store.text(name)]),
    );
    const layers = layerDirectories(store, this.#request.project.buildDirectory).map(
      (directory) => ({ directory }),
    );
    const setup = { taskMounts: this.needs.mounts, configurations: [{ settings, layers }] };
    return { request: this.#request, model: this.#model, setup };
  }

  #mountsForLayers(layers: readonly string[], extra: readonly string[]): Mount[] {
    const { project, env } = this.#request;
    const beside = this.#model.mounts.besideLayers(layers, env);
    return mountsForLayers(project.buildDirectory, layers, [...beside, ...extra]);
  }

  #chosenImage(): string | undefined {
    const { project, env } = this.#request;
    return imageOverride(env, project.root) ?? project.manifest?.image;
  }

  /** A running Python that sees too little is let go; the next call starts one that sees enough. */
  #need(more: Partial<PythonNeeds>): void {
    const before = this.needs;
    const after = (this.needs = { ...before, ...more });
    if (this.#forTasks) return;
    const same = after.image === before.image && isDeepStrictEqual(after.release, before.release);
    if (same && after.mounts.every((mount) => shows(before.mounts, mount))) return;
    this.#keepProcessChanges();
    this.#context.bridge.disconnect();
    this.#context.bridge.watchProcess();
  }

  /** Later sessions repeat what Python has done to its process so far. */
  #keepProcessChanges(): void {
    const changes = this.#context.bridge.processChanges();
    if (changes) this.needs = { ...this.needs, changes: [...(this.needs.changes ?? []), changes] };
  }

  #survey(): Survey {
    const { project, env, tracking } = this.#request;
    const reading = new Reading(this.#context, { classes: 'global' });
    const layers = reading.during(() => this.#readLayerList(this.#start(''), reading));
    const survey = surveyLayers(layers, this.#request);
    if (survey.refuseOldNames) refuseRenamedEnvironment(env);
    if (survey.warning && !this.#forTasks) this.#context.warn(survey.warning);
    this.family = familyOf(survey.release, this.#context.bridge, tracking);
    this.#need({
      image:
        this.#chosenImage() ??
        (survey.openEmbedded ? openEmbeddedImage(survey.release) : 'default'),
      release: survey.release,
      mounts: this.#mountsForLayers(layers, [
        survey.openEmbedded ?? '',
        ...(project.manifest ? [] : (env['BBPATH'] ?? '').split(':')),
      ]),
    });
    return survey;
  }

  #readUntilValid(multiconfig: string): Parsed {
    for (let round = 0; round <= LIMITS.configurationRereads; round += 1) {
      if (round > 0 || multiconfig === '') this.#context.sources = new Sources();
      const parsed = this.#read(multiconfig);
      this.#markTmpdir(parsed.store);
      parsed.reading.during(() => this.#context.bridge.fire(parsed.store, 'bb.event.ConfigParsed'));
      if (!isEnabled(parsed.store.get('BB_INVALIDCONF', false))) return parsed;
    }
    return fail(
      'configuration-loop',
      `the configuration was read ${LIMITS.configurationRereads} times and is still not valid`,
      {
        remedy:
          'A ConfigParsed handler sets BB_INVALIDCONF every time. Have it do so only when it has changed something.',
      },
    );
  }

  /** Layers written for BitBake write to TMPDIR long before a task runs. */
  #markTmpdir(store: Datastore): void {
    const facts = buildFacts(this.#request.project, this.#model);
    const directory = facts.isOpenToTasks && !this.#forTasks ? store.text('TMPDIR') : undefined;
    if (isFolderName(directory)) markTmpdir(directory, facts);
  }

  #start(multiconfig: string): Datastore {
    const { project, cacheDirectory } = this.#request;
    const store = new Datastore(this.family);
    importEnvironment(store, this.#environment);
    if (this.#forTasks) store.assign('BB_WORKERCONTEXT', '1');
    store.assign(
      'BB_CURRENT_MC',
      multiconfig ||
        (releaseHas(this.needs.release, 'unnamedDefaultConfiguration') ? '' : 'default'),
    );
    store.assign('TOPDIR', project.buildDirectory);
    if (project.manifest) {
      store.assign('BBPATH', project.buildDirectory);
      if (!project.kas)
        store.assign('BBLAYERS', project.manifest.layers.join(' '), {
          position: { file: project.manifest.file },
        });
      store.assign('BAKEBOX_PROJECT_DIR', project.root);
      store.assign('BAKEBOX_CACHE_DIR', cacheDirectory);
    }
    return store;
  }

  #readNamed(store: Datastore, reading: Reading, name: string): void {
    const file =
      reading.find(store, name, this.#context.directory) ??
      fail('file-missing', `cannot find ${name}`, {
        details: [
          `looked in ${[this.#context.directory, ...(store.text('BBPATH') ?? '').split(':')].filter(Boolean).join(', ')}`,
        ],
        remedy:
          name === 'conf/bitbake.conf'
            ? 'Add the core layer, which has this file, to BBLAYERS.'
            : 'Check its path.',
      });
    reading.read(store, file);
  }

  #readLayerList(store: Datastore, reading: Reading): string[] {
    for (const name of this.#request.before) this.#readNamed(store, reading, name);
    const { buildDirectory, manifest, kas } = this.#request.project;
    const list = path.join(buildDirectory, 'conf/bblayers.conf');
    if ((kas || !manifest) && reading.probe(list)) reading.read(store, list);
    const layers = layerDirectories(store, buildDirectory);
    // A kas project lists them as ${TOPDIR}/../NAME, and isolated tasks do not see TOPDIR.
    return kas ? layers.map((layer) => path.normalize(layer)) : layers;
  }

  #read(multiconfig: string): Parsed {
    const { project, after, commandLine } = this.#request;
    const pending = [...(project.manifest?.vars ?? [])];
    const reading = new Reading(this.#context, {
      classes: 'global',
      localStatements: project.manifest && !project.kas ? () => pending.splice(0) : undefined,
    });
    return reading.during(() => {
      const list = this.#start(multiconfig);
      const layers = this.#readLayerList(list, reading);
      if (releaseHas(this.needs.release, 'cacheDirectoryVariable') && !list.text('BB_CACHEDIR'))
        list.assign('BB_CACHEDIR', '${TOPDIR}/cache');
      const store = list.copy();
      const homes = readLayers(store, layers, reading, {
        plainFolders: project.manifest !== undefined,
        checkSeries: this.#model.checksLayerSeries,
      });
      this.#readNamed(store, reading, 'conf/bitbake.conf');
      reading.run(store, pending);
      for (const name of after) this.#readNamed(store, reading, name);
      reading.inherit(store, 'base', undefined);
      reading.inherit(store, store.text('INHERIT') ?? '', store.origin('INHERIT'));
      registerHandlers(store);
      store.assign('BBINCLUDED', [...reading.files.keys()].join(' '));
      store.assign('BB_CMDLINE', commandLine);
      this.#need({ mounts: this.#model.mounts.forParsing(store, this.needs.mounts) });
      return { store, reading, layers, homes };
    });
  }
}
