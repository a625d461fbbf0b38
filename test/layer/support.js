// What the tests of the built-in layer share.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { engineEnv } from '../support/engine.js';

export const workOf = (rig, recipe) => rig.path(`build/tmp/work/${recipe}/work`);

/** The text of a file that the recipe installed, less its last line end. */
export const installed = (rig, recipe, file = 'out') =>
  rig.read(`${workOf(rig, recipe)}/image/${file}`).trimEnd();

/** A do_install that keeps what the commands print, for `installed`. */
export const recording = (commands) => `do_install() {\n    {\n${commands}\n    } > \${D}/out\n}\n`;

/** Labels for `build.ran`, from `{ recipe: 'compile install' }`. */
export const labels = (tasks) =>
  Object.entries(tasks)
    .flatMap(([recipe, names]) => names.split(' ').map((name) => `${recipe}:do_${name}`))
    .sort();

/** Each path under a directory, with its mode and its content or destination. */
export function contentsOf(directory) {
  return Object.fromEntries(
    fs
      .readdirSync(directory, { recursive: true })
      .sort()
      .map((name) => {
        const file = path.join(directory, name);
        const status = fs.lstatSync(file);
        const content = status.isFile()
          ? fs.readFileSync(file, 'latin1')
          : status.isSymbolicLink()
            ? fs.readlinkSync(file)
            : '';
        return [name, `${status.mode.toString(8)} ${content}`];
      }),
  );
}

/** Writes `files` as a tarball at `name` in the project, and gives its bytes. */
export function writeArchive(rig, name, files) {
  const staging = fs.mkdtempSync(path.join(rig.top, 'archive-'));
  rig.write(
    Object.fromEntries(
      Object.entries(files).map(([file, text]) => [path.join(staging, file), text]),
    ),
  );
  fs.mkdirSync(path.dirname(rig.path(name)), { recursive: true });
  execFileSync('tar', ['-czf', rig.path(name), '-C', staging, ...fs.readdirSync(staging)]);
  return fs.readFileSync(rig.path(name));
}

/** Starts a server on loopback until the test ends, and gives its port. */
export async function listen(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections?.());
  return server.address().port;
}

/**
 * Has the rig reach the engine through a relay. The function it gives counts containers created
 * since its last call.
 */
export async function countContainers(t, rig) {
  const { pathname } = new URL(engineEnv.DOCKER_HOST);
  let created = 0;
  const relay = net.createServer({ allowHalfOpen: true }, (client) => {
    const engine = net.connect({ path: pathname, allowHalfOpen: true });
    client.on(
      'data',
      (data) =>
        (created += data.toString('latin1').match(/POST \S*\/containers\/create/g)?.length ?? 0),
    );
    client
      .on('error', () => engine.destroy())
      .pipe(engine)
      .on('error', () => client.destroy())
      .pipe(client);
  });
  await once(relay.listen(path.join(rig.top, 'engine.sock')), 'listening');
  t.teardown(() => relay.close());
  rig.env.DOCKER_HOST = `unix://${relay.address()}`;
  return () => [created, (created = 0)][0];
}
