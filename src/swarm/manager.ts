import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import type Docker from 'dockerode';
import { fail } from '../common/diagnostic.js';
import type { Credentials } from '../container/docker/credentials.js';
import type { Engine } from '../container/docker/engine.js';
import { engineError } from '../container/docker/errors.js';
import { newOwner, watchOwner, whileCreating } from '../container/docker/owner.js';
import { BUILD_LABEL, removeAbandonedBuilds, removeBuild, withLabel } from './sweep.js';
import { SwarmView, type SwarmNode, type SwarmTask } from './view.js';

const OLDEST_API_MINOR = 41;
/**
 * An older manager keeps the tasks of a job that is removed: they run on, and their containers and
 * volumes stay for ever (moby/moby#44312). There a job is a service of one replica, which behaves
 * the same as it is never restarted.
 */
const JOB_MODE_SINCE_MINOR = 44;
const POLL_MS = 200;
/** How long a manager may fail to answer, as it does while a new leader is chosen. */
const OUTAGE_LIMIT_MS = 30_000;

export interface Secret {
  readonly id: string;
  readonly name: string;
}

const minorOf = (engine: Engine): number => Number(engine.apiVersion.split('.')[1]);

async function requireManager(engine: Engine): Promise<void> {
  const { Swarm: swarm } = (await engine.info()) as {
    Swarm?: { LocalNodeState?: string; ControlAvailable?: boolean };
  };
  const { url } = engine.endpoint;
  if (!swarm?.ControlAvailable) {
    const state =
      swarm?.LocalNodeState === 'active' ? 'is a worker, not a manager' : 'is not part of a Swarm';
    fail('no-swarm', `the engine at ${url} ${state}`, {
      remedy:
        "Set BAKEBOX_SWARM_MANAGER to a manager's address, or start a Swarm with `docker swarm init`.",
    });
  }
  if (minorOf(engine) < OLDEST_API_MINOR) {
    fail(
      'engine-too-old',
      `the manager at ${url} speaks API ${engine.apiVersion}, and jobs need 1.${OLDEST_API_MINOR}`,
      {
        remedy: 'Upgrade the Swarm to Docker 20.10 or later.',
      },
    );
  }
}

/**
 * One build's connection to a Swarm manager. The jobs and the secret that it creates are removed
 * when it is closed or this process dies.
 */
export class Manager {
  /** The most recent view of the Swarm. */
  view = new SwarmView([], []);
  readonly #owner = newOwner();
  readonly #prefix = `bakebox-${randomBytes(4).toString('hex')}`;
  readonly #stopWatching: () => void;
  #next: Promise<SwarmView> | undefined;
  #services = 0;

  private constructor(
    private readonly engine: Engine,
    private readonly docker: Docker,
    private readonly signal: AbortSignal,
  ) {
    this.#stopWatching = watchOwner(engine, this.#owner, new URL('reaper.js', import.meta.url));
  }

  static async open(engine: Engine, signal: AbortSignal): Promise<Manager> {
    await requireManager(engine);
    await removeAbandonedBuilds(engine).catch(() => undefined); // Another client may be at it too.
    return new Manager(engine, await engine.client(), signal);
  }

  async look(): Promise<SwarmView> {
    const [nodes, tasks] = await Promise.all([
      this.engine.request('GET', '/nodes', "list the Swarm's nodes"),
      this.engine.request('GET', `/tasks?${withLabel(BUILD_LABEL)}`, "list the Swarm's jobs"),
    ]);
    return (this.view = new SwarmView(nodes as SwarmNode[], tasks as SwarmTask[]));
  }

  /** The next poll of the Swarm. All jobs share one poll. */
  nextView(): Promise<SwarmView> {
    return (this.#next ??= this.#lookWithRetries().finally(() => (this.#next = undefined)));
  }

  async createSecret(text: string): Promise<Secret> {
    const name = this.#prefix;
    const body = {
      Name: name,
      Labels: { [BUILD_LABEL]: this.#owner },
      Data: Buffer.from(text).toString('base64'),
    };
    return { name, id: await this.#create('secrets', body, undefined) };
  }

  /** Gives the service's id. `title` goes into its name, for `docker service ls`. */
  createJob(
    title: string,
    template: object,
    credentials: Credentials | undefined,
  ): Promise<string> {
    const safeTitle = title.replace(/[^A-Za-z\d]+/g, '-').slice(0, 30);
    const name = `${this.#prefix}-${++this.#services}-${safeTitle}`.replace(/-+$/, '');
    return this.#create(
      'services',
      {
        Name: name,
        Labels: { [BUILD_LABEL]: this.#owner },
        Mode:
          minorOf(this.engine) >= JOB_MODE_SINCE_MINOR
            ? { ReplicatedJob: { MaxConcurrent: 1, TotalCompletions: 1 } }
            : { Replicated: { Replicas: 1 } },
        TaskTemplate: template,
      },
      credentials,
    );
  }

  /** What cannot be removed now goes when the build closes. */
  async removeJob(id: string): Promise<void> {
    await this.engine.request('DELETE', `/services/${id}`, 'remove a job').catch(() => undefined);
  }

  /**
   * A Swarm task's standard output from its start. It ends early, with no error, if the node cannot
   * be reached.
   */
  output(task: string, follow: boolean, stderr: Writable, signal: AbortSignal): Readable {
    const stdout = new PassThrough();
    const request = {
      method: 'GET',
      path: `/tasks/${task}/logs?`,
      options: { stdout: true, stderr: true, follow },
      isStream: true,
      statusCodes: { 200: true },
      abortSignal: signal,
    };
    this.docker.modem.dial(request, (error, result) => {
      if (error) return void stdout.end();
      const stream = (result as IncomingMessage)
        .on('error', () => undefined)
        .on('close', () => stdout.end());
      this.docker.modem.demuxStream(stream, stdout, stderr);
    });
    return stdout.on('error', () => undefined);
  }

  async close(): Promise<void> {
    await removeBuild(this.engine, this.#owner);
    // After a failure the watcher stays, to try again when this process ends.
    this.#stopWatching();
  }

  /** Not through dockerode's own methods, which repeat a secret's body in the address. */
  #create(
    kind: string,
    body: { Name: string } & Record<string, unknown>,
    authconfig: Credentials | undefined,
  ): Promise<string> {
    const request = {
      method: 'POST',
      path: `/${kind}/create`,
      options: body,
      authconfig,
      statusCodes: { 200: true, 201: true },
    };
    const create = (): Promise<string> =>
      new Promise((resolve, reject) =>
        this.docker.modem.dial(request, (error, reply) =>
          error
            ? reject(engineError(`add to the Swarm's ${kind}`, error))
            : resolve((reply as { ID: string }).ID),
        ),
      );
    return whileCreating(this.#owner, body.Name, create);
  }

  async #lookWithRetries(): Promise<SwarmView> {
    const deadline = AbortSignal.timeout(OUTAGE_LIMIT_MS);
    let problem: unknown = Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' });
    const late = new Promise<undefined>((resolve) =>
      deadline.addEventListener('abort', () => resolve(undefined)),
    );
    while (!deadline.aborted) {
      await setTimeout(POLL_MS, undefined, { signal: this.signal });
      const view = await Promise.race([
        late,
        this.look().catch((error: unknown) => void (problem = error)),
      ]);
      if (view) return view;
    }
    throw engineError("follow the Swarm's jobs", problem);
  }
}
