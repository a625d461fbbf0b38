// Tasks that need root, as those that install Debian's packages into a chroot do.
import type { Diagnostic } from '../common/diagnostic.js';
import type { Task } from '../plan/task.js';
import type { Action } from '../reuse/selection.js';

const REMEDY =
  'Bakebox runs tasks without privileges, so sudo cannot work in any image. ' +
  'Use fakeroot instead, or build with BitBake. Bakebox can still plan the build, as with -n or -g.';

/**
 * Said before anything runs, since such a build tends to fail first for a lesser reason, like a
 * missing tool. It is no error, because the call may be in a branch that is not taken.
 */
export function warnOfPrivileges(
  actions: ReadonlyMap<Task, Action>,
  warn: (diagnostic: Diagnostic) => void,
): void {
  const [first, ...others] = [...actions]
    .filter(([task, action]) => action === 'run' && !task.noexec && task.details.callsSudo)
    .map(([task]) => task);
  if (!first) return;
  const callers = others.length > 0 ? `and ${others.length} more call` : 'calls';
  warn({
    code: 'needs-privileges',
    message: `this build is likely to fail for want of privileges: ${first.label} ${callers} sudo`,
    position: { file: first.node.recipe.file },
    remedy: REMEDY,
  });
}

export function blamePrivileges(task: Task, failure: Diagnostic): Diagnostic {
  if (!task.details.callsSudo || failure.remedy) return failure;
  return { ...failure, remedy: `This task calls sudo. ${REMEDY}` };
}
