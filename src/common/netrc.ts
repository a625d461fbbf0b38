import os from 'node:os';
import path from 'node:path';
import { readIfAny } from './authorities.js';
import type { Environment } from './paths.js';

/** A comment, a macro (which ends at an empty line), a quoted word or a plain word. */
const TOKEN = /#.*|macdef\s[^]*?(?:\n\r?\n|$)|"((?:\\.|[^"\\])*)"|(\S+)/g;

/** The login that the user's netrc file has for `machine`, or else its default one. */
export function netrcLogin(
  machine: string,
  env: Environment,
): { username: string; password: string } | undefined {
  const text = readIfAny(env['NETRC'] || path.join(env['HOME'] || os.homedir(), '.netrc'));
  const words = [...text.matchAll(TOKEN)].flatMap(
    ([, quoted, plain]) => (quoted ?? plain)?.replace(/\\(.)/g, '$1') ?? [],
  );
  const entries = new Map<string | undefined, Map<string, string | undefined>>();
  let entry = new Map<string, string | undefined>();
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === 'machine') entries.set(words.shift(), (entry = new Map()));
    else if (word === 'default') entries.set('default', (entry = new Map()));
    else entry.set(word === 'user' ? 'login' : word, words.shift());
  }
  const found = entries.get(machine) ?? entries.get('default');
  const [username, password] = [found?.get('login'), found?.get('password')];
  return username && password ? { username, password } : undefined;
}
