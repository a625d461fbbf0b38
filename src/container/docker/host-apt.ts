import { execFile } from 'node:child_process';
import type { Environment } from '../../common/paths.js';

/** How this machine reaches Debian's packages. */
export interface AptSettings {
  /** Empty where the machine uses no Debian mirror, which leaves the choice to the bootstrapper. */
  readonly archives: readonly { readonly uri: string; readonly suite: string }[];
  /** Lines for apt.conf. */
  readonly options: readonly string[];
  /** As environment variables, which keep a proxy's password out of the image. */
  readonly proxies: Readonly<Record<string, string>>;
}

const outputLines = (program: string, args: string[], env: Environment): Promise<string[]> =>
  new Promise((resolve) =>
    execFile(program, args, { env }, (error, stdout) => resolve(error ? [] : stdout.split('\n'))),
  );

export async function hostAptSettings(env: Environment, suite: string): Promise<AptSettings> {
  const debianOnly = ['Origin: Debian', 'Identifier: Packages'];
  const [targets, config] = await Promise.all([
    outputLines(
      'apt-get',
      ['indextargets', '--format', '$(CODENAME) $(REPO_URI)', ...debianOnly],
      env,
    ),
    outputLines('apt-config', ['dump', 'Acquire'], env),
  ]);
  // A mirror of one Debian release carries the others too.
  const uriBySuite = new Map(
    targets.flatMap((line) => {
      const [, pocket = '', uri] = /^[a-z]+(-updates|-security)? (https?:\S+)$/u.exec(line) ?? [];
      return uri ? [[`${suite}${pocket}`, uri] as const] : [];
    }),
  );
  const chosen = env['BAKEBOX_DEBIAN_MIRROR'];
  const found = uriBySuite.has(suite)
    ? [...uriBySuite].sort().map(([name, uri]) => ({ uri, suite: name }))
    : [];
  const proxies = config.flatMap((line) => {
    const [, scheme, proxy] = /^Acquire::(https?)::Proxy "(https?:.*)";$/iu.exec(line) ?? [];
    return scheme && proxy ? [[`${scheme.toLowerCase()}_proxy`, proxy] as const] : [];
  });
  return {
    archives: chosen ? [{ uri: chosen, suite }] : found,
    options: config.filter((line) =>
      /^Acquire::(Check-Valid-Until|Check-Date|ForceIPv[46]|Retries) /iu.test(line),
    ),
    proxies: Object.fromEntries(proxies),
  };
}
