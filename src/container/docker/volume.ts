import fs from 'node:fs';
import path from 'node:path';
import { diagnosticOf, type Diagnostic } from '../../common/diagnostic.js';
import type { Container, ContainerSpec, Image } from '../executor.js';
import { courierCommand, FileSync } from '../sync/file-sync.js';
import { scopeOf } from '../sync/scopes.js';
import type { Scope } from '../sync/wire.js';
import type { Bind } from '../mount-plan.js';
import { DockerContainer } from './container.js';
import { createOptions, ownVolume, type Placement } from './create-options.js';
import type { Engine } from './engine.js';
import { engineError } from './errors.js';
import type { Inspection } from './own-container.js';

/**
 * A new volume takes the permissions of the folder that it is mounted on, and anyone may write to
 * this one.
 */
const TARGET = '/tmp';

/**
 * A volume with copies of the files that the engine cannot see. The courier, a Python program in a
 * container, keeps them up to date. It exits when its input closes and the engine then removes
 * both, even if this machine has gone.
 */
export class Volume {
  readonly #users = new Set<Container>();
  #warned = false;

  private constructor(
    private readonly courier: Container,
    private readonly fileSync: FileSync,
    private readonly directory: string,
    private readonly warn: (diagnostic: Diagnostic) => void,
  ) {
    void courier.exited.then(() => this.#users.forEach((user) => void user.remove()));
  }

  /** The image needs Python. */
  static async open(
    engine: Engine,
    image: Image,
    placement: Placement,
    warn: Volume['warn'],
  ): Promise<Volume> {
    const options = createOptions(
      { image, mounts: [], network: false, command: courierCommand(TARGET) },
      placement,
      [],
    );
    const Mounts = [ownVolume(placement.owner, '', TARGET, true)];
    const HostConfig = { ...options.HostConfig, Mounts, Tmpfs: undefined, AutoRemove: true };
    const courier = await DockerContainer.start(
      await engine.client(),
      { ...options, HostConfig },
      [],
      engine.isPodman,
    );
    try {
      const fileSync = new FileSync(courier);
      await fileSync.exchange('push', []);
      const found = (await engine.request(
        'GET',
        `/containers/${placement.name}/json`,
        'inspect a container',
      )) as Inspection | undefined;
      const directory = found?.Mounts?.find(({ Destination }) => Destination === TARGET)?.Source;
      if (!directory)
        throw engineError(
          'keep copies of files',
          new Error('the engine does not say where its volumes are'),
        );
      return new Volume(courier, fileSync, directory, warn);
    } catch (error) {
      await courier.remove();
      throw error;
    }
  }

  get alive(): boolean {
    return this.fileSync.alive;
  }

  /** Starts a container in which those of `binds` that `locate` cannot place are copies. */
  async start(
    { unread }: ContainerSpec,
    binds: readonly Bind[],
    locate: (file: string) => string | undefined,
    launch: (binds: readonly Bind[]) => Promise<Container>,
  ): Promise<Container> {
    const [all, writable]: [Scope[], Scope[]] = [[], []];
    const place = (bind: Bind): string => {
      const status = fs.statSync(bind.source);
      if (status.isSocket())
        return path.join(this.directory, 'sockets', this.fileSync.sockets.offer(bind.source));
      // A device cannot be copied, so the engine's own is used.
      if (!status.isFile() && !status.isDirectory()) return bind.source;
      for (const scopes of bind.writable ? [all, writable] : [all])
        scopes.push(scopeOf(bind, binds, unread));
      return path.join(this.directory, 'files', bind.source);
    };
    const placed = binds.map((bind) => ({ ...bind, source: locate(bind.source) ?? place(bind) }));
    await this.fileSync.exchange('push', all);
    return this.#withCopies(await launch(placed), all, writable);
  }

  close(): Promise<void> {
    return this.courier.remove();
  }

  #withCopies(container: Container, all: readonly Scope[], writable: readonly Scope[]): Container {
    const copies = {
      push: () => this.#exchange('push', all),
      pull: () => this.#exchange('pull', writable),
    };
    this.#users.add(container);
    const exited = container.exited.then(async (exit) => {
      this.#users.delete(container);
      return (await copies.pull()) ? exit : { ...exit, code: exit.code || 1 };
    });
    const remove = async (): Promise<void> =>
      void (await Promise.all([container.remove(), exited]));
    return {
      stdin: container.stdin,
      stdout: container.stdout,
      stderr: container.stderr,
      exited,
      remove,
      copies,
    };
  }

  async #exchange(direction: 'push' | 'pull', scopes: readonly Scope[]): Promise<boolean> {
    try {
      await this.fileSync.exchange(direction, scopes);
      return true;
    } catch (error) {
      if (!this.#warned) this.warn(diagnosticOf(error));
      this.#warned = true;
      return false;
    }
  }
}
