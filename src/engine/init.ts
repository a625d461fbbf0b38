import fs from 'node:fs';
import path from 'node:path';
import { errorCode, fail } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import { PROJECT_FILE } from '../metadata/project/project.js';

const TEMPLATE = path.join(PACKAGE_ROOT, 'templates/project');

export interface Initialised {
  /** Both relative to the project. */
  readonly created: readonly string[];
  readonly kept: readonly string[];
}

/** Writes a small project into `directory`. A file that is there already stays as it is. */
export function init(directory: string): Initialised {
  if (fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory() === false)
    fail('not-a-directory', `${directory} is not a folder`, { remedy: 'Name a folder, which need not exist yet.' });
  if (fs.existsSync(path.join(directory, PROJECT_FILE)))
    fail('project-exists', `${directory} has a ${PROJECT_FILE} already`, { remedy: 'Build it, or name another folder.' });
  const names = fs.readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' })
    .filter((name) => fs.statSync(path.join(TEMPLATE, name)).isFile() && name !== PROJECT_FILE).sort();
  const created: string[] = [];
  const kept: string[] = [];
  // The project file comes last, so that the command can be repeated after a failure.
  for (const name of [...names, PROJECT_FILE]) {
    // npm leaves .gitignore out of packages.
    const target = name === 'gitignore' ? '.gitignore' : name;
    (create(path.join(directory, target), fs.readFileSync(path.join(TEMPLATE, name))) ? created : kept).push(target);
  }
  return { created, kept };
}

function create(file: string, content: Buffer): boolean {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    fs.writeFileSync(file, content, { flag: 'wx' });
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
}
