import fs from 'node:fs';
import path from 'node:path';
import { isMap, isScalar } from 'yaml';
import { fail } from '../../common/diagnostic.js';
import type { Statement } from '../../syntax/statements.js';
import { imageName, type Manifest } from './project.js';
import { YamlFile } from './yaml-file.js';

const VERSION = 1;

interface Written {
  readonly layers: readonly string[];
  readonly targets?: readonly string[];
  readonly image?: string;
}

export async function readProjectFile(file: string): Promise<Omit<Manifest, 'file' | 'builtInLayer'>> {
  const yaml = new YamlFile(file);
  const version: unknown = yaml.document.get('version');
  if (typeof version === 'number' && version > VERSION) {
    fail('project-version', `this project is in format ${version}, but this Bakebox reads only format ${VERSION}`, {
      position: yaml.positionOf(['version']), remedy: 'Upgrade Bakebox.',
    });
  }
  const written = await yaml.validated<Written>('project.schema.json');
  const base = path.dirname(file);
  const layers = written.layers.map((layer, index) => {
    const directory = path.resolve(base, layer);
    if (fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory()) return directory;
    return fail('layer-missing', `the layer ${layer} is not a folder`, {
      position: yaml.positionOf(['layers', index]), remedy: `Give its path relative to ${base}, or create it.`,
    });
  });
  return {
    layers: [...new Set(layers)],
    targets: written.targets ?? [],
    image: written.image === undefined ? undefined : imageName(written.image, base),
    vars: assignments(yaml),
  };
}

/** Values are taken as written, so that the version 1.10 does not become the number 1.1. */
function assignments(yaml: YamlFile): Statement[] {
  const vars = yaml.document.get('vars', true);
  return (isMap(vars) ? vars.items : []).flatMap(({ key, value }) => {
    const scalar = yaml.resolved(value);
    if (!isScalar(key) || !isScalar(scalar)) return [];
    const [, name = '', flag] = /^([^[]+)(?:\[(.+)\])?$/.exec(String(key.value)) ?? [];
    const text = typeof scalar.value === 'string' ? scalar.value : scalar.source ?? String(scalar.value);
    return [
      { kind: 'assign', name, flag, operator: '=', value: text, exported: false, position: yaml.positionAt(key.range?.[0] ?? 0) },
    ];
  });
}
