import fs from 'node:fs';
import type { Environment } from '../common/paths.js';
import { upToDate } from '../engine/receipt/check.js';
import type { PlainBuild } from '../engine/receipt/format.js';
import { plainListener } from '../ui/plain.js';

const STDOUT = 1;

/** Undefined unless `build` has only targets, --json and --executor. */
function plainArguments(
  args: readonly string[],
): (Omit<PlainBuild, 'env'> & { json: boolean }) | undefined {
  const words = args.flatMap((arg) =>
    arg.startsWith('--executor=') ? ['--executor', arg.slice('--executor='.length)] : arg,
  );
  const at = words.indexOf('--executor');
  const [, executor] = at < 0 ? [] : words.splice(at, 2);
  const targets = words.filter((word) => word !== '--json');
  if (targets.some((word) => word.startsWith('-')) || (at >= 0 && !executor)) return undefined;
  return { targets, json: targets.length < words.length, executor };
}

/** As project-choice.ts does for `build kas.yml`. Anything less plain matches no receipt. */
function withProjectArgument(request: PlainBuild): PlainBuild {
  const [first = '', ...targets] = request.targets;
  return /\.(ya?ml|json)$/.test(first)
    ? { ...request, targets, env: { ...request.env, BAKEBOX_PROJECT: first } }
    : request;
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
    process.stdout.on('error', () => undefined).write(bytes.subarray(written));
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
  const startedAt = Date.now();
  const request = plainArguments(args);
  const found = request && (await upToDate(withProjectArgument({ ...request, env }), cwd));
  if (!found) return false;
  const result = { ok: true, tasks: found.tasks };
  if (request.json) print(`${JSON.stringify(result)}\n`);
  const listener = plainListener({
    out: print,
    err: (text) => process.stderr.write(text),
    quiet: request.json ? 2 : 0,
  });
  for (const event of found.events) listener(event);
  listener({ type: 'build-finished', result, dryRun: false, durationMs: Date.now() - startedAt });
  return true;
}
