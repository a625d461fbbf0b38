// What a job does with the engine and the cache of the node that it runs on.
import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import type { Engine } from '../../container/docker/engine.js';
import { OWNER_LABEL, removeOwned } from '../../container/docker/owner.js';
import type { Image } from '../../container/executor.js';
import { Containers, type ContainersOptions } from '../../bridge/containers.js';
import { AGENT, type Order } from '../protocol.js';
import { withLabel } from '../sweep.js';

const TASK_LABEL = 'com.docker.swarm.task.id';
const PRUNE_EVERY_MS = 10 * 60 * 1000;

/**
 * Finds the project's images in the registry, and checks that each has the identity that the client
 * used in signatures.
 */
export class NodeContainers extends Containers {
  constructor(
    options: ContainersOptions,
    private readonly images: Order['images'],
    private readonly parser: string,
  ) {
    super(options);
  }

  override async image(name: string): Promise<Image> {
    // Until the configuration names its image, Python is asked for in the default one.
    const { reference, identity } = (this.images[name] ??
      this.images[this.parser]) as Order['images'][string];
    const image = await super.image(reference);
    if (image.identity === identity) return image;
    return fail('swarm-mismatch', `the image ${name} is not the client's`, {
      details: [`client: ${identity}`, `node:   ${image.identity}`],
      remedy: 'Check that the node and the client pull images for the same platform.',
    });
  }
}

async function labelValues(engine: Engine, label: string, all: boolean): Promise<string[]> {
  const listed = (await engine.request(
    'GET',
    `/containers/json?all=${all}&${withLabel(label)}`,
    'list containers',
  )) as { Labels: Record<string, string> }[];
  return [...new Set(listed.map(({ Labels }) => Labels[label] ?? ''))];
}

/**
 * A task's container stops when its job is killed, but only another job can remove it. Its owner
 * names the job's host.
 */
export async function removeLeftovers(engine: Engine): Promise<void> {
  const owners = await labelValues(engine, OWNER_LABEL, true);
  const living = (await labelValues(engine, TASK_LABEL, false)).map(
    (task) => AGENT.hostname + task,
  );
  for (const owner of owners) {
    const [, host = ''] = owner.split(' ');
    if (host.startsWith(AGENT.hostname) && !living.includes(host)) await removeOwned(engine, owner);
  }
}

/**
 * Jobs share a cache on the node, so that a dependency is downloaded once. Now and then one of them
 * prunes it.
 */
export async function pruneNodeCache(maxBytes: number, signal: AbortSignal): Promise<void> {
  const stamp = path.join(AGENT.cache, 'pruned');
  if (Date.now() - (fs.statSync(stamp, { throwIfNoEntry: false })?.mtimeMs ?? 0) < PRUNE_EVERY_MS)
    return;
  fs.writeFileSync(stamp, '');
  const { pruneCache } = await import('../../store/upkeep/prune.js');
  await pruneCache(AGENT.cache, { maxBytes }, { warn: () => undefined, signal });
}
