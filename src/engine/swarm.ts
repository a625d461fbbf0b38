import { fail, type Diagnostic } from '../common/diagnostic.js';
import { handlerName, isBuiltInHandler } from '../plan/signing.js';
import type { Stamps } from '../reuse/stamps.js';
import type { Connection } from '../store/team/settings.js';
import { Dispatcher } from '../swarm/dispatcher.js';
import { divide } from '../swarm/division.js';
import { demandsOf, readSettings } from '../swarm/settings.js';
import type { SignedTasks } from './signing.js';
import { teamSettingsOf } from './outputs.js';
import type { Workspace } from './workspace.js';

/** Why none of a project's tasks can go to a node. */
function obstacleIn({ metadata }: Workspace): Pick<Diagnostic, 'message' | 'remedy'> | undefined {
  const handler = handlerName(metadata.main);
  if (!metadata.model.outputs.areDeclared) {
    return {
      message: "these layers' tasks share TMPDIR and do not declare all that they read and write",
      remedy:
        'A Swarm needs a work directory for each recipe, and [outputs] on its tasks, as the built-in layer has.',
    };
  }
  if (isBuiltInHandler(handler)) return undefined;
  return {
    message: `the signature handler ${handler} may change signatures during the build`,
    remedy: 'Use basichash.',
  };
}

async function teamCacheOf(workspace: Workspace): Promise<Connection> {
  const team = await teamSettingsOf(workspace);
  if (team?.writable) {
    // Jobs move only files, so they get no signing key and no login for the records. The proxy is
    // this machine's own.
    const { name, storage, timeoutMs } = team;
    return {
      name,
      storage: 'directory' in storage ? storage : { ...storage, proxy: undefined },
      writable: true,
      timeoutMs,
    };
  }
  const needed = team ? 'a team cache that it may write to' : 'a team cache';
  return fail(
    'swarm-setting',
    `--executor swarm needs ${needed}, to carry files to and from the nodes`,
    {
      remedy: `Set ${team ? '' : 'BAKEBOX_TEAM_CACHE to one that the nodes can reach, and '}BAKEBOX_TEAM_CACHE_MODE to "write".`,
    },
  );
}

/**
 * What sends a build's tasks to the Swarm. Undefined, after a warning, if they must all run on this
 * machine.
 */
export async function openSwarm(
  workspace: Workspace,
  signed: SignedTasks,
  stamps: Stamps,
  variables: Readonly<Record<string, string>>,
): Promise<Dispatcher | undefined> {
  const {
    metadata,
    lock,
    emit,
    options: { env, verbose = false },
  } = workspace;
  const warn = (diagnostic: Diagnostic): void =>
    emit({ type: 'message', level: 'warning', diagnostic });
  // `wrapExecutor`, which `verify` uses, cannot reach containers on other nodes.
  if (workspace.options.wrapExecutor) return undefined;
  const obstacle = obstacleIn(workspace);
  if (obstacle) {
    warn({
      ...obstacle,
      code: 'swarm-local',
      message: `building on this machine, not on the Swarm: ${obstacle.message}`,
    });
    return undefined;
  }
  const teamCache = await teamCacheOf(workspace);
  const settings = readSettings(metadata, warn);
  const division = divide(signed);
  const { tasks, providers } = signed;
  const options = {
    metadata,
    containers: workspace.containers,
    revisions: workspace.revisions,
    levels: workspace.levels,
    tasks,
    providers,
    stamps,
    lock,
    teamCache,
    variables,
    verbose,
    settings,
    env,
    emit,
  };
  return new Dispatcher({
    division,
    emit,
    demandsOf: (unit) => demandsOf(unit.tasks, metadata),
    open: async (first, signal) =>
      (await import('../swarm/session.js')).Session.open(
        options,
        [...division.units.keys()],
        first,
        signal,
      ),
  });
}
