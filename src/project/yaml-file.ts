import fs from 'node:fs';
import path from 'node:path';
import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type Document,
  type Scalar,
} from 'yaml';
import { fail, messageOf, type Position } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import { redactCredentials } from '../common/redact.js';
import { checkYamlText, checkYamlValues } from '../common/yaml-limits.js';
import { readText, type Keys } from './document-text.js';
import { explainSchemaErrors } from './schema-errors.js';

/** As Python's reader has it: a key that is given twice takes its last value. */
const YAML_1_1 = { version: '1.1', merge: true, uniqueKeys: false } as const;

function keepSpelling(node: Scalar): void {
  const isMergeKey = typeof node.value === 'symbol';
  if (typeof node.value !== 'string' && !isMergeKey && node.source !== undefined)
    node.value = node.source;
}

/** Of two readings of one document, takes each scalar from the one that `isText` asks for. */
function blend(
  typed: unknown,
  spelt: unknown,
  isText: (keys: Keys) => boolean,
  keys: Keys = [],
): unknown {
  if (typeof spelt !== 'object' || spelt === null) return isText(keys) ? spelt : typed;
  const part = (key: string | number, value: unknown): unknown =>
    blend((typed as Record<string, unknown>)[key], value, isText, [...keys, key]);
  if (Array.isArray(spelt)) return spelt.map((value, index) => part(index, value));
  return Object.fromEntries(Object.entries(spelt).map(([key, value]) => [key, part(key, value)]));
}

/** A YAML file that can say where each of its values stands. */
export class YamlFile {
  readonly document: Document;
  readonly #file: string;
  readonly #lines: string[];
  readonly #counter = new LineCounter();

  constructor(
    file: string,
    private readonly text = readText(file),
    version: '1.1' | '1.2' = '1.2',
  ) {
    this.#file = file;
    this.#lines = redactCredentials(text).split('\n');
    checkYamlText(file, text);
    this.document = parseDocument(text, {
      lineCounter: this.#counter,
      prettyErrors: false,
      ...(version === '1.1' && YAML_1_1),
    });
    const [error] = this.document.errors;
    if (error) {
      this.#refuseNoBreakSpace();
      const usual = file.endsWith('.json')
        ? 'Correct the JSON, which has no comments.'
        : 'Correct the YAML; quote values that contain : # { or [.';
      fail(
        'yaml',
        error.code === 'MULTIPLE_DOCS'
          ? 'the file holds more than one YAML document'
          : error.message,
        {
          position: this.positionAt(error.pos[0]),
          remedy: error.code === 'TAB_AS_INDENT' ? 'Indent with spaces.' : usual,
        },
      );
    }
    checkYamlValues(file, text, this.document);
    // The key `no` is a name, and not false.
    visit(this.document, {
      Scalar: (role, node) => (role === 'key' ? keepSpelling(node) : undefined),
    });
  }

  /**
   * In a file that is refused, one where a space belongs is the likely cause, and cannot be seen.
   */
  #refuseNoBreakSpace(): void {
    const at = this.text.search(/(?<=^ *|[-:])\u00a0/m);
    if (at < 0) return;
    fail('yaml', 'this is a no-break space', {
      position: this.positionAt(at),
      remedy: 'Type a plain space in its place.',
    });
  }

  positionAt(offset: number): Position & { line: number } {
    const { line, col } = this.#counter.linePos(offset);
    return {
      file: this.#file,
      line: line || 1,
      column: col || 1,
      text: this.#lines[(line || 1) - 1],
    };
  }

  /** The position of the value at `keys`, or of its key `key`. */
  positionOf(keys: Keys, key?: string): Position {
    const node = keys.length > 0 ? this.document.getIn(keys, true) : this.document.contents;
    // What an alias or a merge key brought in has no place of its own.
    if (node === undefined && keys.length > 0)
      return this.positionOf(keys.slice(0, -1), String(keys.at(-1)));
    const named = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)?.key
      : undefined;
    const target = named ?? node;
    return this.positionAt(isNode(target) ? (target.range?.[0] ?? 0) : 0);
  }

  /** The line and column of every key and list item, by its path as JSON. */
  places(): Record<string, [number, number]> {
    const places: Record<string, [number, number]> = {};
    const note = (keys: Keys, start: unknown, value: unknown): void => {
      const { line, col } = this.#counter.linePos(isNode(start) ? (start.range?.[0] ?? 0) : 0);
      places[JSON.stringify(keys)] = [line || 1, col || 1];
      if (isSeq(value)) value.items.forEach((item, index) => note([...keys, index], item, item));
      if (isMap(value))
        for (const pair of value.items) note([...keys, String(pair.key)], pair.key, pair.value);
    };
    note([], this.document.contents, this.document.contents);
    return places;
  }

  /**
   * Scalars for which `isText` holds are taken as written, so that the version 1.10 does not become
   * the number 1.1.
   */
  content(isText: (keys: Keys) => boolean = () => false): unknown {
    try {
      const spelt = this.document.clone();
      visit(spelt, { Scalar: (_, node) => (node.value === null ? undefined : keepSpelling(node)) });
      return blend(this.document.toJS(), spelt.toJS(), isText) ?? {};
    } catch (error) {
      const message =
        error instanceof RangeError ? 'an alias stands inside its own anchor' : messageOf(error);
      return fail('yaml', message, {
        position: { file: this.#file },
        remedy: 'Check its anchors and aliases.',
      });
    }
  }

  /** The content, once it has passed the named schema of schemas/. */
  async validated<T>(schemaName: string, content = this.content()): Promise<T> {
    const { Ajv } = await import('ajv');
    const schema = JSON.parse(
      fs.readFileSync(path.join(PACKAGE_ROOT, 'schemas', schemaName), 'utf8'),
    ) as object;
    const validate = new Ajv({
      allowUnionTypes: true,
      verbose: true,
      allErrors: true,
      validateSchema: false,
      meta: false,
      code: { optimize: false },
    }).compile<T>(schema);
    if (validate(content)) return content;
    this.#refuseNoBreakSpace();
    const { message, remedy, keys, key } = explainSchemaErrors(validate.errors ?? []);
    return fail('schema', message, { position: this.positionOf(keys, key), remedy });
  }
}
