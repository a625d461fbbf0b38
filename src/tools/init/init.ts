import fs from 'node:fs';
import path from 'node:path';
import { errorCode, fail } from '../../common/diagnostic.js';
import { PACKAGE_ROOT } from '../../common/paths.js';
import { shellQuote } from '../../common/text.js';
import { PROJECT_FILE } from '../../project/project.js';
import { filesUnder, ownPackage } from './own-package.js';

/** A copy, since a path into this installation would not resolve on another machine. */
const SCHEMA = 'bakebox.schema.json';
export const PACKAGE_COPY = 'tools/bakebox.tgz';

export interface InitOptions {
  readonly devcontainer?: boolean;
  readonly ci?: boolean;
  /**
   * What the devcontainer and the CI workflow pass to `npm install`. By default a copy of this
   * Bakebox, which is put in the project.
   */
  readonly installFrom?: string;
}

export interface Initialised {
  /** Both relative to the project. */
  readonly created: readonly string[];
  readonly kept: readonly string[];
  /** False if the project was there already, and has only been added to. */
  readonly isNew: boolean;
}

type Files = [name: string, content: string | Buffer][];

function template(name: string): [string, string][] {
  const root = path.join(PACKAGE_ROOT, 'templates', name);
  // npm leaves .gitignore out of packages.
  return filesUnder(root).map((file) => [
    file.replace(/^gitignore$/, '.gitignore'),
    fs.readFileSync(path.join(root, file), 'utf8'),
  ]);
}

function projectFiles(): Files {
  return [
    ...template('project'),
    [SCHEMA, fs.readFileSync(path.join(PACKAGE_ROOT, 'schemas/project.schema.json'))],
  ];
}

async function extraFiles({ devcontainer, ci, installFrom }: InitOptions): Promise<Files> {
  const extras = [...(devcontainer ? template('devcontainer') : []), ...(ci ? template('ci') : [])];
  if (installFrom !== undefined && extras.length === 0)
    fail('usage', '--install-from is for the devcontainer and the CI workflow', {
      remedy: 'Add --devcontainer or --ci.',
    });
  // A bare name would install whoever's package has it on the registry.
  if (
    installFrom !== undefined &&
    (!/^[^-].*[/:]/.test(installFrom) || /\p{Cc}|\$\{\{/u.test(installFrom))
  ) {
    fail('usage', `cannot install Bakebox from "${installFrom}"`, {
      remedy: 'Give a git URL (git+https://…), or the URL or path of a file that `npm pack` made.',
    });
  }
  const source = shellQuote(installFrom ?? `./${PACKAGE_COPY}`);
  const files: Files = extras.map(([name, text]) => [
    name,
    text.replace('@PACKAGE@', () => source),
  ]);
  return extras.length > 0 && installFrom === undefined
    ? [...files, [PACKAGE_COPY, await ownPackage()]]
    : files;
}

/**
 * Writes a small project into `directory`, or adds to the one that is there. A file that exists
 * stays as it is.
 */
export async function init(directory: string, options: InitOptions = {}): Promise<Initialised> {
  if (fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory() === false)
    fail('not-a-directory', `${directory} is not a folder`, {
      remedy: 'Name a folder, which need not exist yet.',
    });
  const isNew = !fs.existsSync(path.join(directory, PROJECT_FILE));
  const extras = await extraFiles(options);
  if (!isNew && extras.length === 0)
    fail('project-exists', `${directory} has a ${PROJECT_FILE} already`, {
      remedy: 'Build it, or name another folder.',
    });
  // The project file comes last, so that the command can be repeated after a failure.
  const files = [...(isNew ? projectFiles() : []), ...extras].sort(
    ([a], [b]) => Number(a === PROJECT_FILE) - Number(b === PROJECT_FILE),
  );
  const created: string[] = [];
  const kept: string[] = [];
  for (const [name, content] of files)
    (create(path.join(directory, name), content) ? created : kept).push(name);
  return { created, kept, isNew };
}

function create(file: string, content: string | Buffer): boolean {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    fs.writeFileSync(file, content, { flag: 'wx' });
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
}
