import { spawn } from 'node:child_process';
import { once } from 'node:events';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { PassThrough, type Duplex, type Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fail } from '../../common/diagnostic.js';
import { PACKAGE_ROOT } from '../../common/paths.js';
import type { GuestUser } from '../accounts.js';
import type { Container, ContainerExit } from '../executor.js';
import type { Bind } from '../mount-plan.js';

const LAUNCHER = path.join(PACKAGE_ROOT, 'src/container/sandbox/launch.py');

const NAMESPACE_REMEDY =
  'Start a Docker engine, or allow user namespaces: with sysctl, set user.max_user_namespaces above 0 ' +
  'and, where they exist, kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0. ' +
  'Inside a container, it must be a privileged one.';

/** What launch.py reads. */
export interface LaunchRequest extends GuestUser {
  readonly binds: readonly Bind[];
  readonly links: Readonly<Record<string, string>>;
  readonly network: boolean;
  readonly hostname: string;
  readonly command: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

/** Never waits for a reader, so that an unread output cannot stall the command. */
function buffered(source: Readable): Readable {
  const output = new PassThrough();
  source
    .on('data', (chunk) => output.write(chunk))
    .on('close', () => output.end())
    .on('error', () => undefined);
  return output;
}

function refuse(stage: string, reason: string): never {
  const isDenied = stage === 'namespaces' || /^(mount (proc|tmpfs)|pivot_root) /u.test(reason);
  if (isDenied)
    fail('sandbox-unavailable', `the sandbox cannot have namespaces (${reason})`, {
      remedy: NAMESPACE_REMEDY,
    });
  return fail('sandbox-failed', `cannot set up the sandbox: ${reason.replaceAll('/.host/', '/')}`, {
    remedy:
      'Check that the mounted paths can be reached, and that /usr/bin/python3 is 3.9 or later.',
  });
}

export async function launch(python: string, request: LaunchRequest): Promise<Container> {
  // In a session of its own it has no terminal, and Ctrl-C reaches only Bakebox.
  const child = spawn(python, ['-I', '-S', '-X', 'utf8', LAUNCHER], {
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    detached: true,
    cwd: '/',
    env: {},
  });
  await once(child, 'spawn');
  const control = (child.stdio[3] as Duplex).on('error', () => undefined);
  const stdin = new PassThrough();
  stdin.pipe(child.stdin.on('error', () => undefined)).on('close', () => stdin.resume());
  const [stdout, stderr] = [buffered(child.stdout), buffered(child.stderr)];
  const exited = new Promise<ContainerExit>((resolve) =>
    child.on('close', (code, signal) => {
      resolve({
        code: code ?? 128 + os.constants.signals[signal ?? 'SIGKILL'],
        outOfMemory: false,
      });
    }),
  );
  const remove = async (): Promise<void> => {
    control.destroy();
    await exited;
  };

  control.write(`${JSON.stringify(request)}\n`);
  const replies = readline.createInterface({ input: control }).on('error', () => undefined);
  const answer = await Promise.race([
    new Promise<string>((resolve) => replies.once('line', resolve)),
    exited.then(() => undefined),
  ]);
  if (answer === undefined)
    refuse('launcher', (await text(stderr)).trim().split('\n').at(-1) || 'its launcher was killed');
  const { stage, reason = '' } = JSON.parse(answer) as { stage?: string; reason?: string };
  if (stage === undefined) return { stdin, stdout, stderr, exited, remove };
  await remove();
  return refuse(stage, reason);
}
