import fs from 'node:fs';
import path from 'node:path';
import type { ErrorObject } from 'ajv';
import { closest, distance } from 'fastest-levenshtein';
import { isAlias, isMap, isNode, isScalar, LineCounter, parseDocument, type Document } from 'yaml';
import { fail, messageOf, type Position } from '../../common/diagnostic.js';
import { LIMITS } from '../../common/limits.js';
import { PACKAGE_ROOT } from '../../common/paths.js';
import { decodeText } from '../../common/text.js';

type Path = readonly (string | number)[];

const KINDS: Readonly<Record<string, string>> = {
  array: 'a list, such as [a, b]', object: 'a mapping of names to values', string: 'text', 'string,number,boolean': 'text',
};

/** A YAML file that can say where each of its values stands. */
export class YamlFile {
  readonly document: Document;
  readonly #file: string;
  readonly #lines: string[];
  readonly #counter = new LineCounter();

  constructor(file: string) {
    if (fs.statSync(file).size > LIMITS.fileBytes)
      fail('file-size', `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, {
        position: { file },
        remedy: 'Check that it is the right file.',
      });
    const text = decodeText(fs.readFileSync(file), file);
    this.#file = file;
    this.#lines = text.split('\n');
    this.document = parseDocument(text, { lineCounter: this.#counter, prettyErrors: false });
    const [error] = this.document.errors;
    const unbreakable = error ? text.search(/(?<=^|[-:])\u00a0/m) : -1;
    if (unbreakable >= 0)
      fail('yaml', 'this is a no-break space', {
        position: this.positionAt(unbreakable),
        remedy: 'Type a plain space in its place.',
      });
    if (error) {
      fail('yaml', error.message, {
        position: this.positionAt(error.pos[0]),
        remedy:
          error.code === 'TAB_AS_INDENT' ? 'Indent with spaces.' : 'Correct the YAML; quote values that contain : # { or [.',
      });
    }
  }

  positionAt(offset: number): Position & { line: number } {
    const { line, col } = this.#counter.linePos(offset);
    return { file: this.#file, line: line || 1, column: col || 1, text: this.#lines[(line || 1) - 1] };
  }

  /** Of the value at `keys`, or of its key `key`. */
  positionOf(keys: Path, key?: string): Position {
    const node = keys.length > 0 ? this.document.getIn(keys, true) : this.document.contents;
    const named = isMap(node) ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)?.key : undefined;
    const target = named ?? node;
    return this.positionAt(isNode(target) ? target.range?.[0] ?? 0 : 0);
  }

  resolved(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.document) : node;
  }

  /** The content, once it has passed the named schema of schemas/. */
  async validated<T>(schemaName: string): Promise<T> {
    const { Ajv } = await import('ajv');
    const schema = JSON.parse(fs.readFileSync(path.join(PACKAGE_ROOT, 'schemas', schemaName), 'utf8')) as object;
    const validate = new Ajv({
      allowUnionTypes: true,
      verbose: true,
      allErrors: true,
      validateSchema: false,
      meta: false,
    }).compile<T>(schema);
    const content = this.#content();
    if (validate(content)) return content;
    // A misspelt key is also a missing one, and the misspelling is the better message.
    const errors = validate.errors ?? [];
    return this.#refuse(errors.find(({ keyword }) => keyword === 'additionalProperties') ?? errors[0] as ErrorObject);
  }

  #content(): unknown {
    try {
      return this.document.toJS() ?? {};
    } catch (error) {
      return fail('yaml', messageOf(error), { position: { file: this.#file }, remedy: 'Check its anchors and aliases.' });
    }
  }

  #refuse(error: ErrorObject): never {
    const keys = error.instancePath.split('/').slice(1).map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const subject = keys.length > 0 ? keys.join('.') : 'the file';
    const params = error.params as Record<string, string | undefined>;
    const refuse = (message: string, remedy: string | undefined, key?: string): never =>
      fail('schema', message, { position: this.positionOf(keys, key), remedy });
    if (error.propertyName !== undefined)
      return refuse(
        `"${error.propertyName}" is not a valid name in ${subject}`,
        'Names have no spaces or operators.',
        error.propertyName,
      );
    switch (error.keyword) {
      case 'additionalProperties': {
        const key = params['additionalProperty'] ?? '';
        const known = Object.keys((error.parentSchema?.['properties'] ?? {}) as object);
        const guess = closest(key, known);
        return refuse(
          `unknown key "${key}"`,
          distance(key, guess) <= 2 ? `Did you mean "${guess}"?` : `The keys are ${known.join(', ')}.`,
          key,
        );
      }
      case 'required':
        return refuse(`${subject} has no "${params['missingProperty']}"`, this.#describe(error, params['missingProperty']));
      case 'const':
        return refuse(`${subject} must be ${params['allowedValue']}`, `Write ${keys.at(-1)}: ${params['allowedValue']}`);
      case 'type':
        return refuse(
          `${subject} must be ${KINDS[String(params['type'])] ?? params['type']}`,
          this.#describe(error) ?? 'Put the value in quotes, with "" for an empty one.',
        );
      default:
        return refuse(`${subject} ${error.message}`, this.#describe(error));
    }
  }

  #describe({ parentSchema }: ErrorObject, key?: string): string | undefined {
    type Described = { description?: string; const?: unknown; properties?: Record<string, Described> } | undefined;
    const schema = key === undefined ? parentSchema as Described : (parentSchema as Described)?.properties?.[key];
    return key !== undefined && schema?.const !== undefined ? `Add ${key}: ${String(schema.const)}` : schema?.description;
  }
}
