import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { byText, words } from '../../common/text.js';
import { has } from '../choice.js';
import { completeLayers, type Project } from '../project.js';
import type { SettleOptions } from '../settle-options.js';
import { choiceFile, remember, rememberedMulticonfigs, type KasChoice } from './choice.js';
import { confFiles, writeConfFiles } from './conf-files.js';
import { confTexts } from './conf-texts.js';
import { passedNames } from './environment.js';
import { expandIncludes } from './includes.js';
import { checkoutMasks, isBitBake, layersOf } from './layers.js';
import type { Merged } from './merged.js';
import { floatingRepos, pinsOf } from './pins.js';
import { Repositories, type Loaded } from './repositories.js';

const VARIABLES = [
  'KAS_WORK_DIR',
  'KAS_BUILD_DIR',
  'KAS_MACHINE',
  'KAS_DISTRO',
  'KAS_TARGET',
  'KAS_TASK',
  'KAS_PREMIRRORS',
  'KAS_CLONE_DEPTH',
];

function multiconfigsIn(targets: readonly string[]): string[] {
  return targets.flatMap((target) => /^(?:mc|multiconfig):([\w.+-]+):/.exec(target)?.[1] ?? []);
}

const sortedSet = (names: readonly string[]): string[] => [...new Set(names)].sort(byText);

/**
 * The multiconfigs that the command line enables. A command that only inspects the last build gets
 * that build's.
 */
function askedMulticonfigs(choice: KasChoice, { commandLine = [] }: SettleOptions): string[] {
  const earlier =
    choice.remembered || commandLine.length === 0 ? rememberedMulticonfigs(choice) : [];
  return sortedSet([...earlier, ...multiconfigsIn(commandLine)]);
}

function targetsOf({ content }: Merged, { env }: SettleOptions, hasCore: boolean): string[] {
  const lists = [
    words(env['KAS_TARGET']),
    [content.target ?? []].flat().flatMap(words),
    hasCore ? ['core-image-minimal'] : [],
  ];
  return lists.find((list) => list.length > 0) ?? [];
}

function refuseIsar(merged: Merged): void {
  if (!merged.content.build_system?.startsWith('isar')) return;
  fail(
    'kas-unsupported',
    'Bakebox cannot build Isar projects: their tasks need privileges that its containers do not have',
    {
      position: merged.positionOf(['build_system']),
      remedy: 'Build this project with kas.',
    },
  );
}

function programFolders({ repos }: Loaded): string[] {
  const directories = repos.map(({ directory }) => directory);
  const core = directories.find((directory) => has(directory, 'oe-init-build-env'));
  const bitbake = core && [path.join(core, 'bitbake'), ...directories].find(isBitBake);
  return [
    ...(core ? [path.join(core, 'scripts')] : []),
    ...(bitbake ? [path.join(bitbake, 'bin')] : []),
  ];
}

function sayRemembered(
  { files, workDirectory, variables }: KasChoice,
  { emit }: SettleOptions,
): void {
  const settings = Object.entries(variables)
    .map(([name, value]) => ` with ${name}=${value}`)
    .join('');
  const message = `using ${files.map((file) => path.relative(workDirectory, file)).join(':')}${settings}, as last time`;
  emit({ type: 'message', level: 'note', diagnostic: { code: 'kas-remembered', message } });
}

/**
 * Does what `kas checkout` does: checks out and patches the repositories, and writes the two files
 * of conf/.
 */
export async function settleKasProject(
  found: Project,
  choice: KasChoice,
  settleOptions: SettleOptions,
): Promise<Project> {
  const { aliases, env } = settleOptions;
  const { buildDirectory } = found;
  if (choice.remembered) sayRemembered(choice, settleOptions);
  refuseIsar((await expandIncludes(choice, new Map())).merged);
  const loaded = await new Repositories(choice, settleOptions).settle();
  const { merged, repos } = loaded;
  refuseIsar(merged);

  const layers = completeLayers(
    layersOf(loaded).map(({ directory }) => directory),
    aliases,
  );
  const repositories = repos.flatMap(({ source }) => source ?? []);
  const targets = targetsOf(merged, settleOptions, !layers.builtInLayer);
  const asked = askedMulticonfigs(choice, settleOptions);
  await writeConfFiles(
    buildDirectory,
    confTexts({
      ...layers,
      merged,
      buildDirectory,
      variables: choice.variables,
      multiconfigs: sortedSet([...multiconfigsIn(targets), ...asked]),
      masks: checkoutMasks(
        layers.layers,
        repositories.map(({ directory }) => aliases.safe(directory)),
      ),
    }),
    settleOptions,
  );
  remember(choice, asked);

  const programs = programFolders(loaded).map((folder) => aliases.safe(folder));
  const environment = { defaults: merged.content.env ?? {}, buildDirectory, programs };
  const task = env['KAS_TASK'] || merged.content.task;
  const pins = pinsOf(repos, choice);
  return {
    ...found,
    manifest: {
      file: choice.files[0],
      ...layers,
      repositories,
      targets,
      task,
      image: undefined,
      vars: [],
      environment,
      pins,
    },
    files: [
      ...new Set([...loaded.sought, ...confFiles(buildDirectory), choiceFile(buildDirectory)]),
    ],
    variables: [...VARIABLES, ...passedNames(environment)],
    floating: floatingRepos(repos).map(({ id }) => id),
  };
}
