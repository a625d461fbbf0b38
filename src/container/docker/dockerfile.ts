import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { isWithin } from '../../common/paths.js';
import { readRegularFile } from '../../common/regular-file.js';
import { listEntries, textEntry, type ContextFilter } from './build-context.js';
import { define, type Definition } from './definition.js';

/** The name that the Dockerfile is sent under. */
export const SENT_DOCKERFILE = '.bakebox.Dockerfile';

const BUILT_IN_USE =
  /^([ \t]*(?:FROM[ \t]+(?:--\S+[ \t]+)*|COPY[ \t]+(?:--\S+[ \t]+)*?--from=))bakebox\/([\w.-]+)(?::latest)?(?=\s|$)/gimu;

export interface Instruction {
  readonly keyword: string;
  readonly words: readonly string[];
  readonly line: number;
}

export function parseInstructions(text: string): Instruction[] {
  const instructions: Instruction[] = [];
  let pending = '';
  let line = 0;
  for (const [index, raw] of text.split(/\r?\n/u).entries()) {
    if (/^\s*(#|$)/u.test(raw)) continue;
    if (pending === '') line = index + 1;
    pending += raw.replace(/\\\s*$/u, '');
    if (/\\\s*$/u.test(raw)) continue;
    const [keyword = '', ...words] = pending.trim().split(/\s+/u);
    instructions.push({ keyword: keyword.toUpperCase(), words, line });
    pending = '';
  }
  return instructions;
}

/** The names after `bakebox/` in FROM and COPY --from. */
export function builtInImagesUsed(text: string): string[] {
  return [...new Set([...text.matchAll(BUILT_IN_USE)].map((match) => match[2] ?? ''))];
}

/** The images that stages start from, where they are written out. */
export function baseReferences(text: string): string[] {
  const stages = parseInstructions(text)
    .filter(({ keyword }) => keyword === 'FROM')
    .map(({ words }) => words.filter((word) => !word.startsWith('--')));
  const notImages = new Set(['scratch', ...stages.map((words) => words[2]?.toLowerCase())]);
  return stages
    .map(([base = '']) => base)
    .filter((base) => !notImages.has(base.toLowerCase()) && !base.includes('$'));
}

/**
 * The context's top-level names that COPY and ADD read, or undefined if that could be any of them.
 */
function namesCopied(text: string, root: string): Set<string> | undefined {
  const sources = parseInstructions(text)
    .filter(
      ({ keyword, words }) =>
        ['COPY', 'ADD'].includes(keyword) && !words.some((word) => word.startsWith('--from=')),
    )
    .flatMap(({ words }) => words.filter((word) => !word.startsWith('--')).slice(0, -1));
  const names = sources.map((source) => path.join('/', source).split('/')[1] ?? '');
  const isPlain = (name: string): boolean =>
    /^[\w.+:@-]+$/u.test(name) &&
    !fs.lstatSync(path.join(root, name), { throwIfNoEntry: false })?.isSymbolicLink();
  return names.every(isPlain) ? new Set(names) : undefined;
}

function contextFilter(
  dockerfile: string,
  text: string,
  excluded: readonly string[],
): ContextFilter {
  const root = path.dirname(dockerfile);
  const copied = namesCopied(text, root);
  const isWanted = (name: string): boolean =>
    (copied?.has(name.split('/')[0] ?? '') ?? true) &&
    !excluded.some((file) => file === path.join(root, name));
  const ignoreFile = [`${dockerfile}.dockerignore`, path.join(root, '.dockerignore')].find((file) =>
    fs.existsSync(file),
  );
  if (!ignoreFile) return { includes: isWanted, enters: () => false };
  const patterns = readRegularFile(ignoreFile).toString();
  // The package's typings describe a default export that it does not have.
  const dockerignore = createRequire(import.meta.url)('@balena/dockerignore') as (options: {
    ignorecase: boolean;
  }) => { add(patterns: string): { ignores(name: string): boolean } };
  const matcher = dockerignore({ ignorecase: false }).add(patterns);
  const hasExceptions = /^\s*!/mu.test(patterns);
  return {
    includes: (name) => isWanted(name) && !matcher.ignores(name),
    enters: (name) => hasExceptions && isWanted(name),
  };
}

export interface DockerfileInputs {
  readonly file: string;
  readonly text: string;
  /** The tag of each built-in image that it uses. */
  readonly builtInTags: ReadonlyMap<string, string>;
  /** What a build itself writes. In the context, it would make every build change the image. */
  readonly outputs: readonly string[];
}

export function dockerfileDefinition({
  file,
  text,
  builtInTags,
  outputs,
}: DockerfileInputs): Definition {
  const root = path.dirname(file);
  const sent = text.replace(BUILT_IN_USE, (all, start: string, name: string) =>
    builtInTags.has(name) ? `${start}${builtInTags.get(name)}` : all,
  );
  const excluded = [path.join(root, '.git'), ...outputs.filter((output) => isWithin(root, output))];
  // The engine leaves what a .dockerignore names out of COPY, which keeps the sent Dockerfile out
  // of the image.
  const own = [
    textEntry(SENT_DOCKERFILE, sent),
    textEntry('.dockerignore', `${SENT_DOCKERFILE}\n.dockerignore\n`),
  ];
  const entries = listEntries(root, contextFilter(file, text, excluded)).filter(
    ({ name }) => name !== '.dockerignore',
  );
  return define('dockerfile', [...own, ...entries]);
}
