// What every executor promises, whoever invokes it.
import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import {
  bind,
  diagnosticFrom,
  folder,
  hasReader,
  makeFifo,
  mask,
  openRig,
  outcome,
} from './rig.js';

const CONNECT = `
import socket, sys
own = socket.create_server(("localhost", 0))
socket.create_connection(own.getsockname())
print(socket.gethostbyname(socket.gethostname()).startswith("127."))
own.close()
try:
    print(socket.create_connection(("127.0.0.1", int(sys.argv[1]))).recv(5).decode())
except ConnectionRefusedError:
    print("refused", len(open("/proc/net/route").readlines()[1:]))
`;

const REMOUNT = `
import ctypes, os
libc = ctypes.CDLL(None)
def attempt():
    print([libc.mount(None, path, None, 32 | 4096, None) for path in (b"/", b"/layer")], libc.umount2(b"/layer", 2))
attempt()
libc.unshare(0x10000000 | 0x20000)  # new user and mount namespaces, where they are allowed
attempt()
print(os.access("/layer", os.W_OK), os.access("/proc/sys/kernel/core_pattern", os.W_OK))
`;

export function defineContract({ kind, test }, { suffix = '', open } = {}) {
  const promise = (title, body, declare = test) =>
    declare.serial(`${kind}${suffix}: ${title}`, async (t) =>
      body(t, await openRig(t, kind, { open })),
    );

  promise('gives the exit code and keeps the outputs apart', async (t, { run }) => {
    const result = await run([
      'sh',
      '-c',
      'printf %s "$1"; echo err >&2; exit 3',
      'sh',
      'é $(x) "y"',
    ]);
    t.deepEqual(result, { code: 3, stdout: 'é $(x) "y"', stderr: 'err\n' });
  });

  promise(
    'passes stdin on byte for byte, and its end, while stderr goes unread',
    async (t, { start }) => {
      const data = randomBytes(3 << 20);
      const container = await start(['sh', '-c', 'head -c 1000000 /dev/zero >&2; cat']);
      container.stdin.end(data);
      t.deepEqual(await container.exited, { code: 0, outOfMemory: false });
      t.true(data.equals(await buffer(container.stdout)));
    },
  );

  promise(
    'exits with 127 for a missing program, and takes writes after the end',
    async (t, { start }) => {
      for (const program of ['no-such-program', '/no/such/program']) {
        const container = await start([program]);
        const { code, stderr } = await outcome(container);
        t.is(code, 127);
        t.true(stderr.includes(program));
        await new Promise((resolve) => container.stdin.end(Buffer.alloc(1 << 20), resolve));
      }
    },
  );

  promise('has one user name, host name, time zone and umask', async (t, { sh }) => {
    const { stdout } = await sh(`whoami; id -gn; uname -n; date +%Z; umask; pwd
      python3 -c 'import os, pwd; print(pwd.getpwuid(os.getuid()).pw_name)'`);
    t.is(stdout, 'builder\nbuilder\nbakebox\nUTC\n0022\n/\nbuilder\n');
  });

  promise('knows the system accounts that packaging looks up', async (t, { sh }) => {
    const { stdout } = await sh(`python3 -c 'import grp, pwd
print(grp.getgrnam("mail").gr_gid, grp.getgrgid(44).gr_name, pwd.getpwuid(1).pw_name, pwd.getpwnam("www-data").pw_uid)'`);
    t.is(stdout, '8 video daemon 33\n');
  });

  promise('has only the environment that it was given', async (t, { run, executor }) => {
    const { stdout } = await run(['env'], { env: { GIVEN: 'a=b c' } });
    const { PATH } = (await executor.resolveImage('default')).env;
    t.deepEqual(stdout.trim().split('\n').sort(), [
      'GIVEN=a=b c',
      'HOME=/tmp',
      'HOSTNAME=bakebox',
      `PATH=${PATH}`,
      'TZ=UTC',
    ]);
  });

  promise("sees none of the host's files or processes", async (t, { run }) => {
    const secret = path.join(folder(t, { secret: 'x' }), 'secret');
    const script =
      'for file; do test -e "$file" && echo "$file"; done; echo /proc/[0-9]* /home/* /tmp/*';
    const { stdout } = await run([
      'sh',
      '-c',
      script,
      'sh',
      secret,
      path.resolve('package.json'),
      '/etc/ssh/sshd_config',
    ]);
    t.is(stdout, '/proc/1 /home/* /tmp/*\n');
  });

  promise("has a loopback of its own, and the host's only with the network", async (t, { run }) => {
    const server = net
      .createServer((socket) => socket.on('error', () => {}).end('hello'))
      .listen(0, '127.0.0.1');
    t.teardown(() => server.close());
    await once(server, 'listening');
    const command = ['python3', '-c', CONNECT, String(server.address().port)];
    t.like(await run(command), { stdout: 'True\nrefused 0\n', stderr: '' });
    t.like(await run(command, { network: true }), { stdout: 'True\nhello\n', stderr: '' });
  });

  promise('cannot write to the image or to a read-only mount', async (t, { sh }) => {
    const layer = folder(t, { file: 'kept' });
    const { stdout } = await sh(
      `for file in /new /usr/new /etc/new /etc/passwd /layer/new /layer/file /single; do
        (: >> $file) 2>/dev/null && echo "wrote $file"
      done; chmod 600 /layer/file || rm /layer/file || cat /single`,
      { mounts: [bind(layer, '/layer'), bind(path.join(layer, 'file'), '/single')] },
    );
    t.is(stdout, 'kept');
    t.deepEqual(fs.readdirSync(layer), ['file']);
  });

  promise('has no privileges with which to undo its mounts', async (t, { run, sh }) => {
    const { stdout } = await run(['python3', '-c', REMOUNT], {
      mounts: [bind(folder(t), '/layer')],
    });
    t.is(stdout, '[-1, -1] -1\n[-1, -1] -1\nFalse False\n');
    t.regex(
      (await sh('grep -E "CapEff|NoNewPrivs" /proc/self/status')).stdout,
      /^CapEff:\t0{15}[02]\nNoNewPrivs:\t1\n$/u,
    );
  });

  promise('has a private /tmp where it can build and run a program', async (t, { sh }) => {
    t.like(await sh('cd /tmp; echo "int main(void) { return 7; }" > a.c; cc a.c && ./a.out'), {
      code: 7,
    });
    t.like(await sh('ls -A /tmp'), { code: 0, stdout: '' });
  });

  promise('makes files that belong to the invoking user', async (t, { sh }) => {
    const [work, input] = [folder(t), folder(t)];
    const mounts = [
      bind(work, '/work', true),
      bind(input, '/work/new/point'),
      mask('/work/masked'),
    ];
    await sh('mkdir /work/dir; touch /work/dir/file; chown 4321:4321 /work/dir/file', { mounts });
    const entries = fs.readdirSync(work, { recursive: true }).sort();
    t.deepEqual(entries, ['dir', 'dir/file', 'masked', 'new', 'new/point']);
    for (const entry of entries)
      t.like(fs.statSync(path.join(work, entry)), { uid: process.getuid(), gid: process.getgid() });
  });

  promise('nests mounts and masks given in any order, at their host paths', async (t, { run }) => {
    const project = folder(t, {
      'a, b': '',
      'build/other/secret': '',
      'build/own/sysroot/lib': '',
      'private/secret': '',
    });
    const at = (name, writable) =>
      bind(path.join(project, name), path.join(project, name), writable);
    const masks = ['build', 'private', 'absent'].map((name) => mask(path.join(project, name)));
    const script = `cd "$1"; for dir in . build build/own build/own/sysroot private; do touch $dir/new 2>/dev/null; done
      find . -mindepth 1 | LC_ALL=C sort`;
    const mounts = [at('build/own/sysroot'), at('build/own', true), ...masks, at('.')];
    t.deepEqual(
      (await run(['sh', '-c', script, 'sh', project], { mounts })).stdout.trim().split('\n'),
      [
        './a, b',
        './build',
        './build/own',
        './build/own/new',
        './build/own/sysroot',
        './build/own/sysroot/lib',
        './private',
      ],
    );
    t.true(fs.existsSync(path.join(project, 'build/own/new')));
  });

  promise(
    'refuses a mount whose source is missing, without creating it',
    async (t, { start, dir }) => {
      const source = path.join(dir, 'missing');
      t.is(
        (await diagnosticFrom(t, start(['true'], { mounts: [bind(source, '/in')] }))).code,
        'mount-missing',
      );
      t.false(fs.existsSync(source));
    },
  );

  promise('reads a FIFO in a mount', async (t, { start }) => {
    const fifo = makeFifo(folder(t));
    const container = await start(['cat', '/in/fifo'], {
      mounts: [bind(path.dirname(fifo), '/in')],
    });
    await fs.promises.writeFile(fifo, 'through');
    t.like(await outcome(container), { code: 0, stdout: 'through' });
  });

  /** A container whose background process holds a FIFO open for as long as it lives. */
  async function startHolder(t, start) {
    const fifo = makeFifo(folder(t));
    const script = 'exec 3<>/in/fifo; setsid sleep 1000 & exec 3<&-; echo held; read -r _';
    const container = await start(['sh', '-c', script], {
      mounts: [bind(path.dirname(fifo), '/in', true)],
    });
    await once(container.stdout, 'data');
    t.true(hasReader(fifo));
    return { container, fifo };
  }

  promise('ends every process with the command', async (t, { start }) => {
    const { container, fifo } = await startHolder(t, start);
    container.stdin.write('\n');
    t.like(await container.exited, { code: 0 });
    t.false(hasReader(fifo));
  });

  promise('kills on removal, which may be repeated', async (t, { start }) => {
    const { container, fifo } = await startHolder(t, start);
    await Promise.all([container.remove(), container.remove()]);
    t.false(hasReader(fifo));
    t.deepEqual(await container.exited, { code: 137, outOfMemory: false });
    await container.remove();
  });

  promise('on closing removes what runs and what is starting', async (t, { start, executor }) => {
    const { fifo } = await startHolder(t, start);
    const spec = {
      image: await executor.resolveImage('default'),
      mounts: [],
      network: false,
      command: ['sleep', '1000'],
    };
    const starting = diagnosticFrom(t, executor.start(spec));
    await executor.close();
    t.false(hasReader(fifo));
    t.is((await starting).code, 'cancelled');
    t.is((await diagnosticFrom(t, executor.start(spec))).code, 'cancelled');
  });

  if (process.getuid() !== 0) return;

  promise("lets root use another user's private checkout", async (t, { sh }) => {
    const checkout = folder(t, { recipe: 'read' });
    fs.chmodSync(path.join(checkout, 'recipe'), 0o600);
    for (const file of [checkout, path.join(checkout, 'recipe')]) fs.chownSync(file, 4321, 4321);
    const mounts = [bind(checkout, '/layer'), bind(checkout, '/work', true)];
    t.like(await sh('test -r /layer/recipe && cat /layer/recipe && touch /work/new', { mounts }), {
      code: 0,
      stdout: 'read',
    });
  });

  promise(
    'keeps a file system inside a read-only mount read-only',
    async (t, { sh }) => {
      const layer = folder(t, { 'inner disk/hidden': '' });
      const inner = path.join(layer, 'inner disk');
      execFileSync('mount', ['-t', 'tmpfs', '-o', 'noexec,noatime', 'tmpfs', inner]);
      t.teardown(() => execFileSync('umount', ['--lazy', inner]));
      fs.writeFileSync(path.join(inner, 'seen'), '');
      t.like(await sh('cd /layer/inner*; touch new; ls', { mounts: [bind(layer, '/layer')] }), {
        stdout: 'seen\n',
      });
    },
    test.needing(spawnSync('unshare', ['--mount', 'true']).status === 0, 'the right to mount'),
  );
}
