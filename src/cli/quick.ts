import fs from 'node:fs';
import type { Environment } from '../common/paths.js';
import { plainListener } from '../ui/plain.js';
import { checkUpToDate, type UpToDateRequest } from '../api/up-to-date.js';
import { watchOutputErrors } from './output-errors.js';

const STDOUT = 1;

/** Undefined unless `build` has only targets, --json and --executor. */
function plainArguments(
  args: readonly string[],
): (Pick<UpToDateRequest, 'targets' | 'executor'> & { json: boolean }) | undefined {
  const words = args.flatMap((arg) =>
    arg.startsWith('--executor=') ? ['--executor', arg.slice('--executor='.length)] : arg,
  );
  const at = words.indexOf('--executor');
  const [, executor] = at < 0 ? [] : words.splice(at, 2);
  const targets = words.filter((word) => word !== '--json');
  if (targets.some((word) => word.startsWith('-')) || (at >= 0 && !executor)) return undefined;
  return { targets, json: targets.length < words.length, executor };
}

/**
 * Takes a leading `kas.yml` as the project, as project-choice.ts does. Other ways of naming a
 * project match no receipt, and so go on to the full command.
 */
function withProjectArgument(request: UpToDateRequest): UpToDateRequest {
  const [first = '', ...targets] = request.targets;
  return /\.(ya?ml|json)$/.test(first) ? { ...request, targets, project: first } : request;
}

/**
 * Setting up `process.stdout` takes longer than the check itself, so it is used only for what a
 * pipe cannot take at once.
 */
function print(text: string): void {
  const bytes = Buffer.from(text);
  let written = 0;
  try {
    while (written < bytes.length) written += fs.writeSync(STDOUT, bytes, written);
  } catch {
    watchOutputErrors();
    process.stdout.write(bytes.subarray(written));
  }
}

/**
 * Answers `bakebox build` before oclif is loaded, if there is nothing to do. False if the command
 * has to be run.
 */
export async function answerQuickly(
  args: readonly string[],
  cwd: string,
  env: Environment,
): Promise<boolean> {
  const request = plainArguments(args);
  const found = request && (await checkUpToDate(withProjectArgument({ ...request, cwd, env })));
  if (!found) return false;
  if (request.json) print(`${JSON.stringify(found.result)}\n`);
  const listener = plainListener({
    out: print,
    err: (text) => {
      watchOutputErrors();
      process.stderr.write(text);
    },
    quiet: request.json ? 2 : 0,
  });
  for (const event of found.events) listener(event);
  return true;
}
