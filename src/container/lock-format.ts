import fs from 'node:fs';
import path from 'node:path';
import type { ErrorObject } from 'ajv';
import { fail, type Position } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';

const VERSION = 1;

export interface ImagePin {
  readonly digest: string;
  readonly platform: string;
  /** For an image that Bakebox builds: the digest of the files it is built from. */
  readonly definition?: string;
  /** For an image from a registry: `repository@sha256:…`. */
  readonly pull?: string;
}

export interface Pins {
  readonly images: Map<string, ImagePin>;
  readonly revisions: Map<string, string>;
}

interface LockDocument {
  readonly images?: Record<string, ImagePin>;
  readonly revisions?: Record<string, string>;
}

const DIGEST = /^sha256:[0-9a-f]{64}$/u;
const REPAIR = 'Correct that line, or delete the file to pin everything afresh.';

const pinsOf = ({ images = {}, revisions = {} }: LockDocument): Pins => ({
  images: new Map(Object.entries(images)),
  revisions: new Map(Object.entries(revisions)),
});

const sortedRecord = <T>(entries: Iterable<readonly [string, T]>): Record<string, T> =>
  Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));

/** JSON, which is also YAML, so that reading it back needs no library. */
export function formatLock(pins: Pins): string {
  const images = [...pins.images].map(
    ([key, { digest, platform, definition, pull }]) =>
      [key, { digest, platform, definition, pull }] as const,
  );
  const document = {
    version: VERSION,
    images: sortedRecord(images),
    revisions: sortedRecord(pins.revisions),
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}

/** Accepts only what `formatLock` writes. Anything else is left to the schema. */
function parseOwnOutput(text: string): Pins | undefined {
  const matches = (pattern: RegExp, value: unknown): boolean =>
    typeof value === 'string' && pattern.test(value);
  const isSound = ({ digest, platform, definition, pull }: ImagePin): boolean =>
    matches(DIGEST, digest) &&
    matches(/./u, platform) &&
    (definition === undefined || matches(DIGEST, definition)) &&
    (pull === undefined || matches(/^[^@\s]+@sha256:[0-9a-f]{64}$/u, pull));
  try {
    const pins = pinsOf(JSON.parse(text) as LockDocument);
    const sound =
      [...pins.images.values()].every(isSound) &&
      [...pins.revisions.values()].every((value) => matches(/./u, value));
    return sound && !text.includes('\\u0000') && formatLock(pins) === text ? pins : undefined;
  } catch {
    return undefined;
  }
}

function explain(error: ErrorObject): { keys: string[]; message: string } {
  const keys = error.instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  const unknown = error.params['additionalProperty'] as string | undefined;
  if (unknown !== undefined)
    return { keys: [...keys, unknown], message: `unknown key '${unknown}'` };
  const subject = keys.length > 0 ? `'${keys.at(-1)}'` : 'the lock file';
  if (error.keyword === 'const') return { keys, message: `${subject} must be ${VERSION}` };
  if (error.keyword !== 'pattern') return { keys, message: `${subject} ${error.message}` };
  const prefix = keys.at(-1) === 'pull' ? 'REPOSITORY@' : '';
  return { keys, message: `${subject} must be ${prefix}sha256: and 64 hexadecimal digits` };
}

async function parseWithSchema(file: string, text: string): Promise<Pins> {
  const [yaml, { Ajv }, { checkYamlText, checkYamlValues }] = await Promise.all([
    import('yaml'),
    import('ajv'),
    import('../common/yaml-limits.js'),
  ]);
  checkYamlText(file, text);
  const lineCounter = new yaml.LineCounter();
  const document = yaml.parseDocument(text, { lineCounter, prettyErrors: false });
  const at = (offset: number): Position => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col, text: text.split(/\r?\n/u)[line - 1] };
  };
  const positionOf = (keys: readonly string[]): Position => {
    const parent = document.getIn(keys.slice(0, -1), true);
    const key =
      yaml.isMap(parent) && parent.items.find((pair) => String(pair.key) === keys.at(-1))?.key;
    return at((yaml.isNode(key) && key.range?.[0]) || 0);
  };

  const conflict = text.search(/^<{7} /mu);
  if (conflict >= 0)
    fail('lock-invalid', 'the lock file holds a merge conflict', {
      position: at(conflict),
      remedy: REPAIR,
    });
  const [syntaxError] = document.errors;
  if (syntaxError)
    fail('lock-invalid', syntaxError.message, { position: at(syntaxError.pos[0]), remedy: REPAIR });
  yaml.visit(document, {
    Alias: (_key, alias) =>
      fail('lock-invalid', 'the lock file cannot use aliases', {
        position: at(alias.range?.[0] ?? 0),
        remedy: REPAIR,
      }),
  });
  checkYamlValues(file, text, document);
  const version = document.get('version');
  if (typeof version === 'number' && version > VERSION) {
    fail(
      'lock-too-new',
      `the lock file has version ${version}, and this Bakebox reads version ${VERSION}`,
      {
        position: positionOf(['version']),
        remedy: 'Upgrade Bakebox. The file has been left as it is.',
      },
    );
  }

  const schema = JSON.parse(
    fs.readFileSync(path.join(PACKAGE_ROOT, 'schemas/lock.schema.json'), 'utf8'),
  ) as object;
  const validate = new Ajv().compile<LockDocument>(schema);
  const data: unknown = document.toJS();
  if (validate(data)) return pinsOf(data);
  const { keys, message } = explain(validate.errors?.[0] as ErrorObject);
  return fail('lock-invalid', message, { position: positionOf(keys), remedy: REPAIR });
}

export async function parseLock(file: string, text: string): Promise<Pins> {
  if (text.trim() === '') return pinsOf({});
  return parseOwnOutput(text) ?? parseWithSchema(file, text);
}
