import fs from 'node:fs';
import path from 'node:path';
import { errorCode, fail, type Position } from '../common/diagnostic.js';
import { sha256 } from '../common/hash.js';
import { isProtectedDirectory, writeFileAtomically } from '../common/paths.js';
import { redactCredentials } from '../common/redact.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { readText, type Keys } from './document-text.js';

export interface Format {
  /** A file of schemas/. */
  readonly schema: string;
  readonly yaml: '1.1' | '1.2';
  readonly versionAt: Keys;
  readonly newestVersion: number;
  /** Whether a scalar there is text, even if it looks like a number. */
  isText(keys: Keys): boolean;
}

/** A project file that has passed its schema. */
export interface Document<T> {
  readonly file: string;
  readonly content: T;
  /** The position of that key, or of its nearest parent that is written in the file. */
  positionOf(keys: Keys): Position & { line: number };
}

interface Parsed {
  /** A hash of Bakebox's code and the file's text. */
  readonly version: string;
  readonly content: unknown;
  readonly places: Readonly<Record<string, readonly [number, number]>>;
}

/** One of Bakebox's own records. Undefined if it is absent, damaged or of another version. */
export function readRecord<T extends { readonly version: unknown }>(
  file: string,
  version: T['version'],
): T | undefined {
  try {
    const record = JSON.parse(fs.readFileSync(file, 'utf8')) as T;
    return record.version === version ? record : undefined;
  } catch {
    return undefined;
  }
}

export function valueAt(content: unknown, keys: Keys): unknown {
  let value = content;
  for (const key of keys) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}

async function parse(file: string, text: string, format: Format): Promise<Omit<Parsed, 'version'>> {
  const { YamlFile } = await import('./yaml-file.js');
  const yaml = new YamlFile(file, text, file.endsWith('.json') ? '1.2' : format.yaml);
  const content = yaml.content(format.isText);
  const version = valueAt(content, format.versionAt);
  if (typeof version === 'number' && version > format.newestVersion) {
    fail(
      'project-version',
      `this project is in format ${version}, but this Bakebox reads none above ${format.newestVersion}`,
      {
        position: yaml.positionOf(format.versionAt),
        remedy: 'Upgrade Bakebox.',
      },
    );
  }
  return { content: await yaml.validated(format.schema, content), places: yaml.places() };
}

/**
 * Loading the YAML and schema libraries takes longer than a build with nothing to do, so what they
 * gave is kept in `buildDirectory`, if there is one.
 */
export async function readDocument<T>(
  file: string,
  format: Format,
  buildDirectory: string | undefined,
  text = readText(file),
): Promise<Document<T>> {
  const kept =
    buildDirectory &&
    path.join(buildDirectory, '.bakebox/documents', `${sha256(file).slice(0, 16)}.json`);
  const version = sha256(JSON.stringify([engineFingerprint(), format.schema, text]));
  const known = kept ? readRecord<Parsed>(kept, version) : undefined;
  const parsed = known ?? { version, ...(await parse(file, text, format)) };
  // A password in a URL is neither copied into the build directory nor quoted in a message.
  const shown = redactCredentials(text);
  try {
    if (kept && !known && shown === text && !isProtectedDirectory(buildDirectory))
      writeFileAtomically(kept, JSON.stringify(parsed));
  } catch (error) {
    if (!errorCode(error)) throw error; // A project that cannot be written to can still be read.
  }
  const lines = shown.split('\n');
  const positionOf: Document<T>['positionOf'] = (keys) => {
    const place = parsed.places[JSON.stringify(keys)];
    if (!place && keys.length > 0) return positionOf(keys.slice(0, -1));
    const [line, column] = place ?? [1, 1];
    return { file, line, column, text: lines[line - 1] };
  };
  return { file, content: parsed.content as T, positionOf };
}
