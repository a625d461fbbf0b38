import { closest } from 'fastest-levenshtein';
import { readBytes, readDuration, readNumber, type Written } from '../common/amounts.js';
import { fail, type Diagnostic } from '../common/diagnostic.js';
import { words } from '../common/text.js';
import { SWARM } from '../common/variables/swarm.js';
import type { OwnSetting } from '../metadata/configuration.js';
import type { Metadata } from '../metadata/metadata.js';
import type { Task } from '../plan/task.js';

const REPOSITORY =
  /^(localhost|[\w-]+(\.[\w-]+)+|[\w.-]+:\d+|\[[\da-f:]+\](:\d+)?)(\/[a-z\d]+([._-]+[a-z\d]+)*)*$/;
const CONSTRAINT =
  /^(node\.(id|hostname|role|ip|platform\.(os|arch))|(node|engine)\.labels\.[\w.-]+)[=!]=.+$/i;

export interface SwarmSettings {
  /** The address of a manager's engine, if that is not the client's own. */
  readonly manager: string | undefined;
  /** Images are pushed to repositories below this. */
  readonly registry: string;
  /** A ready image for jobs. */
  readonly agent: string | undefined;
  readonly network: string;
  /** Where nodes have their engine's socket. */
  readonly socket: string;
  readonly waitMs: number;
  readonly cacheBytes: number;
}

/** What a job asks of a node. */
export interface Demands {
  readonly constraints: readonly string[];
  readonly cpus: number;
  readonly memory: number;
}

type Configured = Pick<Metadata, 'setting' | 'main' | 'request'>;

function written(metadata: Configured, name: OwnSetting, usual: string): Written {
  const position =
    metadata.request.env[name] === undefined ? metadata.main.origins[name] : undefined;
  return { name, text: metadata.setting(name) ?? usual, position };
}

function registryOf(metadata: Configured): string {
  const { name, text, position } = written(metadata, 'BAKEBOX_SWARM_REGISTRY', '');
  const registry = text.replace(/\/+$/, '');
  if (REPOSITORY.test(registry)) return registry;
  const message = text
    ? `${name} is "${text}"`
    : `--executor swarm needs a registry for nodes to pull images from`;
  return fail('swarm-setting', message, {
    position,
    remedy: `Set ${name} to a place that you may push to, such as registry.example.com/bakebox.`,
  });
}

function warnOfUnknown(
  { request, main }: Configured,
  warn: (diagnostic: Diagnostic) => void,
): void {
  const known = SWARM.map(({ name }) => name);
  for (const name of Object.keys({ ...request.env, ...main.settings })) {
    if (!name.startsWith('BAKEBOX_SWARM') || known.includes(name)) continue;
    const remedy = `Did you mean ${closest(name, known)}?`;
    warn({
      code: 'swarm-setting',
      message: `${name} is not a setting`,
      position: main.origins[name],
      remedy,
    });
  }
}

export function readSettings(
  metadata: Configured,
  warn: (diagnostic: Diagnostic) => void,
): SwarmSettings {
  warnOfUnknown(metadata, warn);
  return {
    manager: metadata.setting('BAKEBOX_SWARM_MANAGER'),
    registry: registryOf(metadata),
    agent: metadata.setting('BAKEBOX_SWARM_AGENT'),
    network: metadata.setting('BAKEBOX_SWARM_NETWORK') ?? 'host',
    socket: metadata.setting('BAKEBOX_SWARM_SOCKET') ?? '/var/run/docker.sock',
    waitMs: readDuration(written(metadata, 'BAKEBOX_SWARM_WAIT', '30s')),
    cacheBytes: readBytes(written(metadata, 'BAKEBOX_SWARM_CACHE_SIZE', '10G')),
  };
}

function readConstraints({ name, text, position }: Written): string[] {
  return words(text.replace(/\s*([=!]=)\s*/g, '$1')).map((word) =>
    CONSTRAINT.test(word)
      ? word
      : fail('swarm-setting', `${name} has "${word}", which is not a constraint`, {
          position,
          remedy:
            'Write node.labels.NAME==VALUE, or the same with != or with node.hostname, node.role or node.id.',
        }),
  );
}

/**
 * For a job of these tasks, all of one recipe. What the recipe sets outranks the rest, and
 * constraints add up.
 */
export function demandsOf(tasks: readonly [Task, ...Task[]], metadata: Configured): Demands {
  const [{ recipe, node }] = tasks;
  const own = (name: OwnSetting, text = ''): Written | undefined =>
    text.trim() && text !== metadata.main.settings[name]
      ? { name, text, position: { file: node.recipe.file } }
      : undefined;
  const chosen = (name: OwnSetting, text: string | undefined, usual: string): Written =>
    own(name, text) ?? written(metadata, name, usual);
  const { constraints, cpus, memory } = recipe.details.swarm;
  const limit = Math.max(...tasks.map((task) => task.details.limits?.memory ?? 0));
  const lists = [
    written(metadata, 'BAKEBOX_SWARM_CONSTRAINTS', ''),
    own('BAKEBOX_SWARM_CONSTRAINTS', constraints) ?? [],
  ].flat();
  const processors = chosen('BAKEBOX_SWARM_CPUS', cpus, '1');
  if (readNumber(processors) < 0.01) {
    fail('swarm-setting', `${processors.name} is "${processors.text}"`, {
      position: processors.position,
      remedy: 'Reserve 0.01 or more, or nothing limits how many jobs a node is given.',
    });
  }
  return {
    constraints: [...new Set(lists.flatMap(readConstraints))],
    cpus: readNumber(processors),
    memory: readBytes(chosen('BAKEBOX_SWARM_MEMORY', memory, String(limit))),
  };
}
