import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import type { Environment } from '../common/paths.js';
import { statusOf } from '../inputs/file-version.js';
import { kasBuildDirectory, kasChoice, rememberedChoice, type KasChoice } from './kas/choice.js';
import { suggest } from './suggest.js';
import { projectSetting, type ProjectLocation } from '../common/settings.js';
import { refuseSpecialFile } from '../common/regular-file.js';

export const PROJECT_FILE = 'bakebox.yaml';
/** What `kas menu` writes. */
const MENU_FILE = '.config.yaml';
const LAYER_LIST = 'conf/bblayers.conf';

export interface Choice {
  /** The folder of bakebox.yaml, or else the build directory. */
  readonly directory: string;
  readonly kas?: KasChoice;
}

export const has = (directory: string, name: string): boolean =>
  fs.existsSync(path.join(directory, name));

export function* ancestors(directory: string): Generator<string> {
  for (let current = directory; ; current = path.dirname(current)) {
    yield current;
    if (current === path.dirname(current)) return;
  }
}

const ofKas = (kas: KasChoice | undefined): Choice | undefined =>
  kas && { directory: kas.buildDirectory, kas };

function yamlFilesIn(directory: string): string[] {
  return statusOf(directory)?.isDirectory()
    ? fs.readdirSync(directory).filter((name) => /\.(ya?ml|json)$/.test(name))
    : [];
}

function projectIn(directory: string, env: Environment): Choice | undefined {
  if (has(directory, PROJECT_FILE)) return { directory };
  if (has(directory, LAYER_LIST)) return ofKas(rememberedChoice(directory, env)) ?? { directory };
  return ofKas(rememberedChoice(path.join(directory, 'build'), env));
}

function namedProject(written: string, cwd: string, env: Environment): Choice {
  const whole = path.resolve(cwd, written);
  if (statusOf(whole)?.isDirectory()) {
    return (
      projectIn(whole, env) ??
      fail('no-project', `${whole} has no ${PROJECT_FILE} and no ${LAYER_LIST}`, {
        remedy: "Name a project's folder, or a kas file.",
      })
    );
  }
  const files = written.split(':').map((file) => path.resolve(cwd, file));
  for (const file of files.filter((each) => !statusOf(each)?.isFile())) {
    refuseSpecialFile(file, statusOf(file));
    fail('no-project', `there is no file ${file}`, {
      remedy: suggest(
        path.basename(file),
        yamlFilesIn(path.dirname(file)),
        'YAML and JSON files in that folder',
      ),
    });
  }
  if (!files.some((file) => path.basename(file) === PROJECT_FILE))
    return ofKas(kasChoice(files, cwd, env)) as Choice;
  if (files.length === 1) return { directory: path.dirname(whole) };
  return fail('usage', `${PROJECT_FILE} cannot be merged with other files`, {
    remedy: 'Name it alone, or name only kas files.',
  });
}

/**
 * The project that the user names, or the one at or above `cwd`, or the build directory that
 * BBPATH names.
 */
export function chooseProject(location: ProjectLocation): Choice {
  const { cwd, env } = location;
  const written = projectSetting(location);
  if (written) return namedProject(written, cwd, env);
  let nearest: Choice | undefined;
  for (const directory of ancestors(cwd)) nearest ??= projectIn(directory, env);
  if (nearest && !nearest.kas && has(nearest.directory, PROJECT_FILE)) return nearest;
  const searchPath = (env['BBPATH'] ?? '')
    .split(':')
    .filter(Boolean)
    .map((entry) => path.resolve(cwd, entry));
  const named = searchPath.find((directory) => has(directory, LAYER_LIST));
  const elsewhere =
    env['KAS_BUILD_DIR'] || env['KAS_WORK_DIR']
      ? rememberedChoice(kasBuildDirectory(cwd, env), env)
      : undefined;
  // As in BitBake, BBPATH outranks the current directory.
  const chosen = ofKas(elsewhere) ?? (named ? projectIn(named, env) : nearest);
  if (chosen) return chosen;
  if (searchPath.some((directory) => has(directory, 'conf/bitbake.conf')))
    return { directory: cwd };
  const menu = path.resolve(cwd, env['KAS_WORK_DIR'] ?? '', MENU_FILE);
  if (statusOf(menu)) return ofKas(kasChoice([menu], cwd, env)) as Choice;
  const kasFile = yamlFilesIn(cwd).find((name) => /kas/.test(name) && !name.includes('.lock.'));
  return fail('no-project', `found no ${PROJECT_FILE} and no ${LAYER_LIST} in ${cwd} or above it`, {
    remedy: kasFile
      ? `To use a kas file, name it: \`bakebox build ${kasFile}\`.`
      : 'Change to a project or a BitBake build directory, or start a project with `bakebox init`.',
  });
}
