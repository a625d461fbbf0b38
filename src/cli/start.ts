import { loadBundle } from '../common/load-bundle.js';

/** These commands are run most often, so each has its own cache of compiled code. */
const COMMANDS_WITH_OWN_CODE_CACHE = ['build', 'bitbake'];

/** The executable's first step. */
export async function start([command = '', ...args]: readonly string[]): Promise<void> {
  if (
    command === 'build' &&
    (await (await import('./quick.js')).answerQuickly(args, process.cwd(), process.env))
  )
    return;
  const { main } = loadBundle(
    'cli',
    COMMANDS_WITH_OWN_CODE_CACHE.includes(command) ? command : 'other',
  ) as {
    main(): Promise<void>;
  };
  await main();
}
