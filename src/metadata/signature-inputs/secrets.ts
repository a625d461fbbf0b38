import { redactCredentials } from '../../common/redact.js';
import { wordTestIn, type SignatureInput } from './format.js';

export const HIDDEN = '***';
const SECRET_NAME =
  /(^|_)(PASSWORD|PASSWD|PASSPHRASE|TOKEN|SECRET|API_?KEY|CREDENTIALS?)(:|\{\}|$)/i;
const REFERENCE = /\$\{([\w+./~:-]+)\}/g;

/** An input from the host, as it may be stored and shown. Being unset or empty is no secret. */
export function withoutValue(input: SignatureInput): SignatureInput {
  const tests = input.notes?.filter((note) => wordTestIn(note));
  return {
    ...input,
    value: input.value && HIDDEN,
    notes: tests?.length ? tests : undefined,
    fromHost: true,
  };
}

/** Removes secrets from a recipe's values before they are stored or shown. */
export class Secrets {
  readonly #names = new Set<string>();

  /**
   * A variable that is used as the password in a URL is a secret, and so are the variables that it
   * refers to.
   */
  constructor(texts: ReadonlyMap<string, string>) {
    const references = (text = ''): string[] =>
      [...text.matchAll(REFERENCE)].map(([, name = '']) => name);
    for (const text of texts.values()) {
      const redacted = redactCredentials(text);
      if (redacted === text) continue;
      for (const name of references(text))
        if (!redacted.includes(`\${${name}}`)) this.#names.add(name);
    }
    for (const name of this.#names)
      for (const part of references(texts.get(name))) this.#names.add(part);
  }

  veil(name: string, text: string, isFunction = false): string {
    // Some such names hold no secret: PSEUDO_PASSWD, for example, is a path.
    const isSecret = this.#names.has(name) || (SECRET_NAME.test(name) && !/^(\/|\$\{)/.test(text));
    return text && !isFunction && isSecret ? HIDDEN : redactCredentials(text);
  }
}
