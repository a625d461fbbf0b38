import type { ContainerKind, Containers } from '../bridge/containers.js';
import type { SessionExit, SessionRequest } from '../bridge/resident.js';
import type { PythonNeeds } from './configuration.js';
import type { Notice, TaskJob, TaskReport } from './protocol.js';
import type { Listener, Router } from './router.js';
import type { PythonSessions } from './sessions.js';
import type { Workers } from './workers.js';

export interface TaskRequest extends Pick<SessionRequest, 'wrapper' | 'ownLayer'> {
  readonly kind: ContainerKind;
  /**
   * The Python set-up used for parsing. Its image is used if the task's own image has no Python.
   */
  readonly python: PythonNeeds;
  readonly job: Omit<TaskJob, 'shellInTaskImage'>;
  readonly listener: Listener;
}

export interface TaskSession {
  /** The container that Python runs in. */
  readonly kind: ContainerKind;
  readonly ended: Promise<{ exit: SessionExit; report: TaskReport }>;
  kill(): void;
}

/** Starts the Python process of a task, and gives it a worker that holds its datastore. */
export class TaskSessions {
  constructor(
    private readonly containers: Containers,
    private readonly sessions: PythonSessions,
    private readonly workers: Workers,
    private readonly router: Router,
  ) {}

  async start({
    kind: own,
    python,
    job,
    listener,
    wrapper,
    ownLayer,
  }: TaskRequest): Promise<TaskSession> {
    // Tasks that have the same pseudo database use one server, which runs in their container.
    const group = wrapper?.env['PSEUDO_LOCALSTATEDIR'];
    const fallbacks = [python.image, 'default'];
    const { lease, kind } = await this.containers.leaseWithPython(own, fallbacks, group);
    const worker = await this.workers.leastBusy();
    worker.load += 1;
    const session = this.containers.startSession(lease, kind, {
      ...this.sessions.basicRequest(worker, python),
      // A recipe's own container does not see the build directory.
      ...(kind.recipe ? { cwd: '/tmp' } : {}),
      job: { ...job, shellInTaskImage: kind !== own },
      wrapper,
      ownLayer,
    });
    const stopListening = this.router.listen(session.number, listener);
    const end = async (): TaskSession['ended'] => {
      try {
        const exit = await session.exit;
        worker.sessionEnded(session.number);
        return { exit, report: await worker.call('endTask', session.number) };
      } finally {
        stopListening();
        worker.load -= 1;
      }
    };
    return { kind, ended: end(), kill: () => session.kill() };
  }

  /** Emits what a task's Python logged. */
  relay(notice: Notice, task: string): void {
    this.sessions.relay(notice, task);
  }
}
