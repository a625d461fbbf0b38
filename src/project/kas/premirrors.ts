import { fail, messageOf } from '../../common/diagnostic.js';
import { pythonRegex } from '../../common/python-regex.js';
import { words } from '../../common/text.js';

function compiled(pattern: string): RegExp {
  try {
    return pythonRegex(pattern, 'match');
  } catch (error) {
    return fail(
      'bad-value',
      `in KAS_PREMIRRORS, ${pattern} is not a regular expression: ${messageOf(error)}`,
      {
        remedy: 'Write a pattern, a space and its replacement on each line.',
      },
    );
  }
}

/**
 * The URL after the first line of KAS_PREMIRRORS that matches its start. Replacements name groups
 * as Python does.
 */
export function mirrored(url: string, premirrors = ''): string {
  for (const line of premirrors.split('\n')) {
    const [pattern, replacement, ...more] = words(line);
    if (!pattern || !replacement || more.length > 0) continue;
    const match = compiled(pattern).exec(url);
    if (!match) continue;
    const group = (_: string, digits?: string, name = ''): string =>
      match.groups?.[name] ?? match[Number(digits ?? name)] ?? '';
    return replacement.replace(/\\(?:(\d+)|g<(\w+)>)/g, group) + url.slice(match[0].length);
  }
  return url;
}
