import type { SignatureRules } from '../metadata/build-model/build-model.js';
import type { Task } from '../plan/task.js';
import type { Project } from '../project/project.js';
import type { SetsceneMode } from '../reuse/planner.js';
import type { Restorables } from '../reuse/restorables.js';
import type { Stamps } from '../reuse/stamps.js';
import type { OutputStore } from '../store/outputs.js';

/** The read-only view of a build that explain/ is given. */
export interface BuildView {
  readonly tasks: readonly Task[];
  readonly project: Project;
  readonly journalDirectory: string;
  readonly signatureRules: SignatureRules;
  /** Whether the user lets any variables in from the environment. */
  readonly passesHostValues: boolean;
  readonly setscene: SetsceneMode;
  readonly stamps: Pick<
    Stamps,
    'recordOf' | 'wasRestored' | 'deployments' | 'isAltered' | 'hasLostWork'
  >;
  readonly restorables: Pick<Restorables, 'recordOf'>;
  readonly planner: { readonly current: ReadonlySet<Task>; readonly mustRun: ReadonlySet<Task> };
  readonly outputs: () => Promise<Pick<OutputStore, 'fates'>>;
}
