import { loadBundle } from '../common/load-bundle.js';

/** Each of these keeps compiled code of its own. */
const BUSIEST = ['build', 'bitbake'];

/** The executable's first step. */
export async function start([command = '', ...args]: readonly string[]): Promise<void> {
  if (
    command === 'build' &&
    (await (await import('./quick.js')).answerQuickly(args, process.cwd(), process.env))
  )
    return;
  const { main } = loadBundle('cli', BUSIEST.includes(command) ? command : 'other') as {
    main(): Promise<void>;
  };
  await main();
}
