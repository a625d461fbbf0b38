import { pathToFileURL } from 'node:url';
import { counted, printable } from './text.js';
import type { FilledMirror } from '../api/sources.js';

export function pinnedLines(pinned: ReadonlyMap<string, string>): string {
  return printable(
    [...pinned].map(([source, revision]) => `Pinned ${source} at ${revision}\n`).join(''),
  );
}

/** What to put in bakebox.yaml, or in local.conf, to build from the mirror alone. */
export function mirrorAdvice({ directory, recipes, project }: FilledMirror): string {
  const { manifest, kas } = project;
  const inProjectFile = manifest && !kas;
  const variables = Object.entries({
    PREMIRRORS: `.*://.*/.* ${pathToFileURL(directory).href}/`,
    BB_NO_NETWORK: '1',
  });
  const lines = inProjectFile
    ? ['vars:', ...variables.map(([name, value]) => `  ${name}: "${value}"`)]
    : variables.map(([name, value]) => `${name} = "${value}"`);
  const file = inProjectFile
    ? 'bakebox.yaml'
    : kas
      ? 'an entry of local_conf_header'
      : 'conf/local.conf';
  return (
    `${directory} has the sources of ${counted(recipes, 'recipe')}. To build from it alone, put this ` +
    `in ${file}:\n\n${lines.join('\n')}\n`
  );
}
