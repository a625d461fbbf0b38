import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { fixedPrefix } from '../../common/glob.js';
import { isWithin, refuseProtectedDirectory } from '../../common/paths.js';
import { words } from '../../common/text.js';
import { releaseHas } from '../../common/release.js';
import type { Mount } from '../../container/executor.js';
import type { Datastore } from '../../datastore/datastore.js';
import { isFlagOn } from '../../datastore/shell.js';
import { tasksOf } from '../../datastore/tasks.js';
import { fetchNeeds } from '../../bridge/fetch/needs.js';
import { redactCredentials } from '../../common/redact.js';
import type { Setup } from '../configuration.js';
import { hostPathOf, simplify } from '../../bridge/mounts.js';
import { imageName } from '../../project/image-name.js';
import type { FileInput } from '../../inputs/file-checksums.js';
import type { Placement, RecipeDetails, TaskDetails } from '../recipe-details.js';
import type { Setting } from '../../store/guard.js';
import { attempt } from './attempt.js';
import { mountsForPaths } from './parser-view.js';
import { flagSetting } from './places.js';
import type { HostPaths } from './recipe-paths.js';
import type { Signer } from './signer.js';
import { limitsOf } from './task-limits.js';
import { declaredMounts } from './visibility.js';
import type { MountRules } from '../build-model/build-model.js';

interface Sources {
  readonly image: string | undefined;
  readonly variables: Placement['sources'];
}

/** Words of the form NAME=VALUE. */
export function assignmentsIn(text: string | undefined): Record<string, string> {
  return Object.fromEntries(
    words(text)
      .map((word) => word.split(/=(.*)/s, 2))
      .map(([name, value = '']) => [name, value]),
  );
}

function fileInputs(store: Datastore, task: string, base: string): FileInput[] {
  // A path may contain spaces; :True or :False ends it.
  const text = store.flagText(task, 'file-checksums')?.trim() ?? '';
  return text
    .split(/(?<=:(?:True|False))\s+/)
    .filter((entry) => !/^(:True|:False)?$/.test(entry))
    .map((entry) => {
      const [, written, expected] =
        /^(.+):(True|False)$/s.exec(entry) ??
        fail('bad-value', `${task}[file-checksums] has the entry "${entry}"`, {
          position: store.origin(task),
          remedy: 'End each path with :True, or with :False if it does not exist.',
        });
      const file = written?.startsWith('/') ? written : path.join(base, written ?? '');
      return { path: file, expected: expected === 'True', existed: fs.existsSync(file) };
    });
}

export interface DescriberOptions {
  readonly setup: Setup;
  readonly rules: MountRules;
  readonly projectRoot: string;
  /** The host paths that the recipe used while it was parsed. */
  readonly used: readonly HostPaths[];
}

/** Describes how each task of a finished recipe runs. */
export class Describer {
  readonly #store: Datastore;
  readonly #setup: Setup;
  readonly #rules: MountRules;
  readonly #root: string;
  readonly #files = new Map<string, FileInput[]>();
  readonly #mounts: readonly Mount[];
  readonly #placements = new Map<string, Placement>();
  #fetching: Sources | undefined;

  constructor(store: Datastore, { setup, rules, projectRoot, used }: DescriberOptions) {
    this.#store = store;
    this.#setup = setup;
    this.#rules = rules;
    this.#root = projectRoot;
    for (const task of tasksOf(store))
      this.#files.set(task, fileInputs(store, task, store.text('TOPDIR') ?? projectRoot));
    // A recipe is given the files that its signatures cover, wherever they are.
    const inputs = [...this.#files.values()]
      .flat()
      .filter(({ expected }) => expected)
      .map((input) => fixedPrefix(input.path));
    const own = [
      ...declaredMounts(store.text('BAKEBOX_MOUNTS'), 'BAKEBOX_MOUNTS', store),
      ...rules.forRecipe(store, setup.taskMounts),
    ];
    const sources = mountsForPaths([...setup.taskMounts, ...own], [...used, { read: inputs }]);
    this.#mounts = [...own, ...sources, ...rules.masksWithin(sources)];
  }

  describe(signer: Signer): RecipeDetails {
    const store = this.#store;
    const tasks = Object.fromEntries(
      tasksOf(store).map((task) => [store.expand(task), this.#task(task, signer)]),
    );
    const command = store.text('FAKEROOTCMD');
    const sysroots = [...store.flags('BAKEBOX_SYSROOTS').keys()]
      .filter((name) => name !== 'doc')
      .map((name) => [
        name,
        this.#onHost(
          store.flagText('BAKEBOX_SYSROOTS', name) ?? '',
          this.#mounts,
          'BAKEBOX_SYSROOTS',
        ),
      ]);
    const hasOutputs = Object.values(tasks).some(({ outputs }) => outputs.length > 0);
    const work = hasOutputs ? store.text('WORKDIR') : undefined;
    return {
      workDirectory: work && hostPathOf([...this.#setup.taskMounts, ...this.#mounts], work),
      sourceFolder: store.text('BAKEBOX_SOURCE_FOLDER') || undefined,
      stamp: store.text('STAMP') ?? '',
      stampClean: store.text('STAMPCLEAN') ?? '',
      hashFilename: store.text('BB_HASHFILENAME') ?? '',
      inherits: store.list('__inherit_cache'),
      sysroots: Object.fromEntries(sysroots),
      fakeroot: command
        ? {
            command,
            env: {
              ...assignmentsIn(store.text('FAKEROOTBASEENV')),
              ...assignmentsIn(store.text('FAKEROOTENV')),
            },
          }
        : undefined,
      legacyFakeroot: Boolean(store.text('FAKEROOT')),
      swarm: {
        constraints: store.text('BAKEBOX_SWARM_CONSTRAINTS'),
        cpus: store.text('BAKEBOX_SWARM_CPUS'),
        memory: store.text('BAKEBOX_SWARM_MEMORY'),
      },
      placements: [...this.#placements.values()],
      tasks,
    };
  }

  #task(task: string, signer: Signer): TaskDetails {
    const store = this.#store;
    const placement = this.#placement(task);
    const key = JSON.stringify(placement);
    this.#placements.set(key, placement);
    const outputs = words(store.flagText(task, 'outputs')).map((output) =>
      this.#onHost(output, placement.mounts, `${task}[outputs]`),
    );
    return {
      ...signer.forTask(task).hashes(task),
      callsSudo: signer.forTask(task).callsSudo(task) || undefined,
      stampExtra: store.flagText(task, 'stamp-extra-info') ?? '',
      files: this.#files.get(task) ?? [],
      placement: [...this.#placements.keys()].indexOf(key),
      outputs,
      outputSettings: outputs.map((directory) => this.#settingOf(task, directory)),
      stages: store.flagText(task, 'sysroot') || undefined,
      threads: Number(store.flagText(task, 'number_threads')) || undefined,
      limits: limitsOf(store, task),
    };
  }

  /**
   * The built-in layer mounts a folder of DEPLOY_DIR at a fixed path, which the flag then names.
   */
  #settingOf(task: string, directory: string): Setting {
    const store = this.#store;
    const deploy = attempt(() => store.text('DEPLOY_DIR'));
    if (!deploy || !isWithin(path.resolve(deploy), directory))
      return flagSetting(store, task, 'outputs');
    const place = store.origin('DEPLOY_DIR');
    return {
      name: `DEPLOY_DIR or ${task}[outputs]`,
      position: place && { file: place.file, line: place.line },
    };
  }

  #placement(task: string): Placement {
    const store = this.#store;
    const { python } = this.#setup;
    const network =
      isFlagOn(store, task, 'network') ||
      (task === 'do_fetch' && !releaseHas(python.release, 'networkFlag'));
    const mounts: Mount[] = [
      ...this.#mounts,
      ...declaredMounts(store.flagText(task, 'mounts'), `${task}[mounts]`, store),
    ];
    mounts.push(...this.#rules.forTask(store, mounts));
    const chosen = store.flagText(task, 'image') || undefined;
    let image = chosen ?? (store.text('BAKEBOX_IMAGE') || python.image);
    const handlesSources = task === 'do_fetch' || task === 'do_unpack';
    const sources = network || handlesSources ? this.#sources() : undefined;
    if (chosen === undefined && handlesSources) image = sources?.image ?? image;
    return {
      image: this.#image(image),
      network,
      mounts: simplify(mounts),
      sources: sources?.variables,
    };
  }

  #sources(): Sources {
    if (this.#fetching) return this.#fetching;
    const variables: Record<string, string> = {};
    const { image } = fetchNeeds(
      (name) => (variables[name] = redactCredentials(this.#store.text(name) ?? '')),
    );
    const local =
      this.#rules.needsMirrors(words(variables['SRC_URI'])) &&
      Object.values(variables).some((value) => /file:\/\/\/|protocol=file|\w:\/\/\//.test(value));
    return (this.#fetching = { image, variables: local ? variables : undefined });
  }

  /** A Dockerfile's path is relative to the recipe if it is there, and otherwise to the project. */
  #image(written: string): string {
    const besideRecipe = imageName(written, path.dirname(this.#store.text('FILE') ?? ''));
    const ownChoice =
      !this.#store.origin('BAKEBOX_IMAGE')?.file.match(/\.(conf|yaml)$/) ||
      written !== this.#store.text('BAKEBOX_IMAGE');
    return ownChoice && path.isAbsolute(besideRecipe) && fs.existsSync(besideRecipe)
      ? besideRecipe
      : imageName(written, this.#root);
  }

  #onHost(directory: string, mounts: readonly Mount[], origin: string): string {
    const found = hostPathOf([...this.#setup.taskMounts, ...mounts], directory);
    const writable = [...this.#setup.taskMounts, ...mounts].filter(
      (mount) => mount.kind === 'mask' || mount.writable,
    );
    if (
      found === undefined ||
      (origin.endsWith(']') && hostPathOf(writable, directory) !== found)
    ) {
      return fail(
        'not-mounted',
        `${directory}, in ${origin}, is not in a directory that the task can write to`,
        {
          position: this.#store.origin(origin.replace(/\[.*/, '')),
          remedy: 'Use a directory under ${WORKDIR}.',
        },
      );
    }
    refuseProtectedDirectory(found, 'delete', origin);
    return found;
  }
}
