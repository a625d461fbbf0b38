import path from 'node:path';
import { fail, type Position } from '../common/diagnostic.js';
import { derivedCachesSetting, type Environment } from '../common/settings.js';
import type { Statement } from '../syntax/statements.js';
import { statusOf } from '../inputs/file-version.js';
import { readDocument, type Document, type Format } from './documents.js';
import { checkedRevision, inside, originOf, type GitSource, type Revision } from './git/source.js';
import { imageName } from './image-name.js';

/**
 * Outside the build directory, which must stay safe to delete, and hidden from a layer that is the
 * project's own folder.
 */
export const CHECKOUTS = '.bakebox/layers';

const FORMAT: Format = {
  schema: 'project.schema.json',
  yaml: '1.2',
  versionAt: ['version'],
  newestVersion: 1,
  isText: (keys) => keys[0] === 'vars' || (keys[0] === 'layers' && keys.length > 2),
};

interface WrittenRepository extends Revision {
  readonly url: string;
  readonly path?: string;
  readonly layers?: readonly string[];
}

interface Written {
  readonly layers: readonly (string | WrittenRepository)[];
  readonly targets?: readonly string[];
  readonly image?: string;
  readonly vars?: Readonly<Record<string, string>>;
}

export interface DeclaredLayer {
  readonly directory: string;
  readonly position: Position;
  /** The checkout that it lies in, which may not be there yet. */
  readonly checkout?: string;
}

export interface Declared {
  readonly targets: readonly string[];
  readonly image: string | undefined;
  readonly vars: readonly Statement[];
  readonly layers: readonly DeclaredLayer[];
  readonly repositories: readonly GitSource[];
}

export async function readProjectFile(file: string, env: Environment): Promise<Declared> {
  const base = path.dirname(file);
  const keptIn = derivedCachesSetting(env) ? path.join(base, 'build') : undefined;
  const document = await readDocument<Written>(file, FORMAT, keptIn);
  const { layers, targets = [], image } = document.content;
  const entries = layers.map((entry, index) =>
    typeof entry === 'string'
      ? folder(entry, document.positionOf(['layers', index]))
      : repository(entry, index, document),
  );
  return {
    layers: entries.flatMap((entry) => entry.layers),
    repositories: entries.flatMap((entry) => entry.repositories),
    targets,
    image: image === undefined ? undefined : imageName(image, base),
    vars: assignments(document),
  };
}

type Entry = Pick<Declared, 'layers' | 'repositories'>;

function folder(written: string, position: Position): Entry {
  const base = path.dirname(position.file);
  const directory = path.resolve(base, written);
  if (statusOf(directory)?.isDirectory())
    return { layers: [{ directory, position }], repositories: [] };
  const isAddress = /^[\w+]+:\/\/|^[\w.-]+@[\w.-]+:/.test(written);
  return fail('layer-missing', `the layer ${written} is not a folder`, {
    position,
    remedy: isAddress
      ? 'For a git repository, write { url: ADDRESS, branch: NAME }.'
      : `Give its path relative to ${base}, or create it.`,
  });
}

function repository(written: WrittenRepository, index: number, document: Document<Written>): Entry {
  const base = path.dirname(document.file);
  const positionOf = (...keys: (string | number)[]): Position =>
    document.positionOf(['layers', index, ...keys]);
  const { url, layers = ['.'] } = written;
  const origin = originOf(url, base, positionOf('url'));
  const name =
    /([^/:]*?)(\/?\.git)?\/*$/.exec(origin)?.[1]?.replace(/[^\w.+-]|^\./g, '_') || 'repository';
  const directory = inside(base, written.path ?? path.join(CHECKOUTS, name), positionOf('path'));
  if (directory === base || directory === path.join(base, 'build')) {
    fail('repository-path', `cannot check out ${name} in ${directory}`, {
      position: positionOf('path'),
      remedy: 'Give it a folder of its own.',
    });
  }
  const revision = checkedRevision(written, positionOf);
  return {
    repositories: [
      {
        name,
        url,
        origin,
        directory,
        ...revision,
        verify: true,
        patches: [],
        position: positionOf(),
      },
    ],
    layers: layers.map((layer, at) => ({
      directory: inside(directory, layer, positionOf('layers', at)),
      position: positionOf('layers', at),
      checkout: directory,
    })),
  };
}

function assignments({ content, positionOf }: Document<Written>): Statement[] {
  return Object.entries(content.vars ?? {}).map(([key, value]) => {
    const [, name = '', flag] = /^([^[]+)(?:\[(.+)\])?$/.exec(key) ?? [];
    return {
      kind: 'assign',
      name,
      flag,
      operator: '=',
      value,
      exported: false,
      position: positionOf(['vars', key]),
    };
  });
}
