import type { Demands } from './settings.js';

/** The parts of Docker's descriptions that Bakebox reads. */
export interface SwarmNode {
  readonly ID: string;
  readonly Spec: { readonly Availability: string };
  readonly Status: { readonly State: string };
  readonly Description?: {
    readonly Hostname?: string;
    readonly Resources?: { readonly NanoCPUs?: number; readonly MemoryBytes?: number };
  };
}

export interface SwarmTask {
  readonly ID: string;
  readonly ServiceID: string;
  readonly NodeID?: string;
  readonly CreatedAt: string;
  readonly DesiredState: string;
  readonly Status: { readonly State: string; readonly Err?: string };
}

const OVER = ['complete', 'failed', 'shutdown', 'rejected', 'orphaned', 'remove'];

export const isOver = (task: SwarmTask): boolean => OVER.includes(task.Status.State);

/** The Swarm's nodes, and the jobs of every Bakebox that uses it, at one moment. */
export class SwarmView {
  constructor(
    private readonly nodes: readonly SwarmNode[],
    private readonly tasks: readonly SwarmTask[],
  ) {}

  /** Swarm may start a job more than once. Only the first counts. */
  taskOf(service: string): SwarmTask | undefined {
    return this.tasks
      .filter(({ ServiceID }) => ServiceID === service)
      .sort((a, b) => Date.parse(a.CreatedAt) - Date.parse(b.CreatedAt))[0];
  }

  nameOf(node: string): string {
    return this.nodes.find(({ ID }) => ID === node)?.Description?.Hostname ?? node;
  }

  isUp(node: string | undefined): boolean {
    // A new leader knows nothing of a node until it reports.
    return this.nodes.some(
      ({ ID, Status }) => ID === node && ['ready', 'unknown'].includes(Status.State),
    );
  }

  /** Whether some job has reserved resources, which it will free when it ends. */
  get isAtWork(): boolean {
    return this.tasks.some((task) => this.isUp(task.NodeID) && !isOver(task));
  }

  /**
   * How many such jobs the nodes would hold if they had nothing else. Constraints are for Swarm to
   * judge.
   */
  roomFor({ cpus, memory }: Demands): number {
    const open = this.nodes.filter(
      ({ ID, Spec }) => Spec.Availability === 'active' && this.isUp(ID),
    );
    return open.reduce((sum, { Description }) => {
      const { NanoCPUs = 0, MemoryBytes = 0 } = Description?.Resources ?? {};
      return (
        sum +
        Math.floor(
          Math.min(NanoCPUs / Math.round(cpus * 1e9), memory ? MemoryBytes / memory : Infinity),
        )
      );
    }, 0);
  }
}
