import type { ErrorObject } from 'ajv';
import { suggest } from './suggest.js';

export interface SchemaProblem {
  readonly message: string;
  readonly remedy: string | undefined;
  /** The value at fault, and its key if it is a key that is wrong. */
  readonly keys: readonly string[];
  readonly key?: string;
}

interface Described {
  readonly description?: string;
  readonly const?: unknown;
  readonly properties?: Readonly<Record<string, Described>>;
}

const KINDS: Readonly<Record<string, string>> = {
  array: 'a list, such as [a, b]',
  object: 'a mapping of names to values',
  string: 'text',
  null: 'empty',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
};

function kindOf(type: unknown): string {
  const types = [type].flat().map(String);
  return String(types) === 'string,number,boolean'
    ? 'text'
    : types.map((each) => KINDS[each] ?? each).join(', or ');
}

function problemOf(error: ErrorObject, keys: readonly string[]): Omit<SchemaProblem, 'keys'> {
  const subject = keys.length > 0 ? keys.join('.') : 'the file';
  const params = error.params as Record<string, unknown>;
  const { description, properties = {} } = (error.parentSchema ?? {}) as Described;
  if (error.propertyName !== undefined) {
    const key = error.propertyName;
    return {
      message: `"${key}" is not a valid name in ${subject}`,
      remedy: 'Names have no spaces or operators.',
      key,
    };
  }
  switch (error.keyword) {
    case 'additionalProperties': {
      const key = String(params['additionalProperty']);
      return {
        message: `unknown key "${key}"`,
        remedy: suggest(key, Object.keys(properties), 'keys'),
        key,
      };
    }
    case 'required': {
      const key = String(params['missingProperty']);
      const { const: only, description: meaning } = properties[key] ?? {};
      return {
        message: `${subject} has no "${key}"`,
        remedy: only === undefined ? meaning : `Add ${key}: ${String(only)}`,
      };
    }
    case 'const': {
      const only = String(params['allowedValue']);
      return { message: `${subject} must be ${only}`, remedy: `Write ${keys.at(-1)}: ${only}` };
    }
    case 'enum': {
      const allowed = (params['allowedValues'] as unknown[]).map(String);
      const given = String(error.data);
      const remedy = allowed.includes(given)
        ? 'Write it without quotes.'
        : suggest(given, allowed, 'choices');
      return { message: `${subject} cannot be ${JSON.stringify(error.data)}`, remedy };
    }
    case 'pattern':
      return {
        message: `${subject} cannot be ${JSON.stringify(error.data)}`,
        remedy: description ?? 'Write it without spaces.',
      };
    case 'type':
      return {
        message: `${subject} must be ${kindOf(params['type'])}`,
        remedy: description ?? 'Put the value in quotes, with "" for an empty one.',
      };
    default:
      return { message: `${subject} ${error.message}`, remedy: description };
  }
}

/** The most telling of ajv's errors, in a user's words. */
export function explainSchemaErrors(errors: readonly ErrorObject[]): SchemaProblem {
  // A misspelt key is also a missing one, and the misspelling is the better message.
  const error =
    errors.find(({ keyword }) => keyword === 'additionalProperties') ?? (errors[0] as ErrorObject);
  const keys = error.instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  return { ...problemOf(error, keys), keys };
}
