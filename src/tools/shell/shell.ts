import { BakeboxError, errorCode, fail } from '../../common/diagnostic.js';
import { SessionLauncher } from '../../run/session-launcher.js';
import type { TaskSet } from '../../plan/prepare-tasks.js';
import { Sysroots } from '../../run/sysroots.js';
import type { Task } from '../../plan/task.js';
import type { FinishedBuild } from '../../engine/build.js';
import { guardWork, stagedMounts } from './guard.js';
import type { OpenedShell, ShellIO, ShellResult, TerminalSize } from './io.js';
import type { Workspace } from '../../engine/workspace.js';

/** The one task that a shell is asked for. */
export function shellTask({ targets: [task, ...others] }: TaskSet): Task {
  if (task && others.length === 0) return task;
  return fail('usage', 'a shell is for one task of one recipe', {
    remedy: 'Name the recipe, as in `bakebox shell hello`.',
  });
}

/**
 * What must be in place for the task to start: the tasks just before it, and all that may go into
 * its sysroots.
 */
export function leadingUpTo(set: TaskSet): TaskSet {
  const task = shellTask(set);
  const tasks = set.tasks.filter((each) => each !== task);
  return {
    tasks,
    targets: tasks.filter((each) => task.dependencies.includes(each) || each.details.stages),
  };
}

/** The task that failed first. */
export function failedTask({ set, tasks }: FinishedBuild): Task | undefined {
  const endOf = ({ startedAt = 0, durationMs = 0 }): number => startedAt + durationMs;
  const [first] = tasks
    .filter(({ status }) => status === 'failed')
    .sort((a, b) => endOf(a) - endOf(b));
  return first && set.tasks[tasks.indexOf(first)];
}

/** Answers bakebox/interactive.py and terminal.py. */
class Conversation {
  result: ShellResult | undefined;
  opened = false;
  #input: AsyncIterator<Uint8Array | string | TerminalSize> | undefined;

  constructor(
    private readonly io: ShellIO,
    private readonly known: Pick<OpenedShell, 'task' | 'keepsChanges'>,
  ) {}

  readonly answers = {
    shellOpened: ({ directory, terminal }: Pick<OpenedShell, 'directory' | 'terminal'>): void => {
      this.opened = true;
      this.#input = this.io
        .open?.({ ...this.known, directory, terminal })
        ?.[Symbol.asyncIterator]();
    },
    shellInput: async (): Promise<{ data: string } | TerminalSize | null> => {
      const next = await this.#input?.next();
      if (!next || next.done) return null;
      const { value } = next;
      if (typeof value !== 'string' && 'rows' in value)
        return { rows: value.rows, columns: value.columns };
      return { data: Buffer.from(value).toString('base64') };
    },
    shellOutput: async ({
      data,
      stream,
    }: {
      data: string;
      stream: 'stdout' | 'stderr';
    }): Promise<boolean> => {
      try {
        await this.io.write(Buffer.from(data, 'base64'), stream);
        return true;
      } catch (error) {
        if (errorCode(error) === 'EPIPE') return false;
        throw error;
      }
    },
    shellClosed: ({ code, changed }: ShellResult): void => void (this.result = { code, changed }),
  };
}

/**
 * Starts the task as a build would, with a shell or a command in place of its functions. The work
 * is left as it is found.
 */
export async function enterTask(
  workspace: Workspace,
  built: FinishedBuild,
  task: Task,
  command: readonly string[],
  io: ShellIO,
): Promise<ShellResult> {
  const {
    metadata,
    emit,
    options: { signal = new AbortController().signal },
  } = workspace;
  const keepsChanges = metadata.model.keepsShellChanges;
  const conversation = new Conversation(io, { task: task.label, keepsChanges });
  const launcher = new SessionLauncher({
    containers: workspace.containers,
    taskSessions: workspace.taskSessions,
    metadata,
    signal,
    signing: built.set.signing,
    variables: built.variables,
    verbose: false,
    // Expanding every function of a recipe raises warnings that belong to other tasks.
    emit: (event) => (event.type === 'message' ? undefined : emit(event)),
    request: {
      job: { interactive: { command, label: task.label, terminal: io.terminal ?? null } },
      mounts: stagedMounts(task),
      answers: conversation.answers,
    },
  });
  const standDown = guardWork(task, keepsChanges);
  try {
    const { failure } = await new Sysroots(built.set.tasks, built.stamps, metadata).around(
      task,
      () => launcher.execute(task, task.name),
    );
    signal.throwIfAborted();
    if (conversation.result) return conversation.result;
    throw new BakeboxError({
      code: 'shell',
      ...failure,
      message: `the shell for ${task.label} was lost: ${failure?.message}`,
    });
  } finally {
    if (!conversation.opened || conversation.result?.changed === false) standDown();
    if (conversation.opened) io.close?.();
  }
}
