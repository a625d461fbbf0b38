import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { sha256 } from '../../common/hash.js';
import { writeFileAtomically, type Environment } from '../../common/paths.js';
import { mountTable } from '../mount-table.js';
import type { Engine, EngineInfo } from './engine.js';
import { findOwnContainer, translatePath, type Inspection } from './own-container.js';
import { processSpace } from './owner.js';

const KINDS = ['shared', 'translated', 'copied'] as const;
const MEMORY_VERSION = 1;

/** How this machine's files get into an engine's containers. */
export interface FileView {
  readonly kind: (typeof KINDS)[number];
  /** The engine's name for a path. Undefined if it has to be copied. */
  locate(file: string): string | undefined;
  /** The container that Bakebox runs in. */
  readonly own?: Inspection;
}

/**
 * Whether the engine has this kernel, and these files at these paths. Undefined if that could not
 * be found out.
 */
export type Probe = () => Promise<boolean | undefined>;

export const SHARED: FileView = { kind: 'shared', locate: (file) => file };
export const COPIED: FileView = { kind: 'copied', locate: () => undefined };

export function forcedView(env: Environment): FileView['kind'] | undefined {
  const text = env['BAKEBOX_ENGINE_FILES']?.trim() || 'auto';
  if (text === 'auto') return undefined;
  return (
    KINDS.find((kind) => kind === text) ??
    fail('bad-value', `BAKEBOX_ENGINE_FILES is "${text}"`, {
      remedy: `Set it to auto, ${KINDS.join(', ')} or nothing.`,
    })
  );
}

/**
 * Whether the engine looks like an ordinary local service. Podman never counts: given a path that
 * it cannot see, it mounts an empty folder instead of failing.
 */
function looksLocal({ endpoint, isPodman }: Engine, info: EngineInfo): boolean {
  const [own, init] = [mountTable()[0]?.id, mountTable(1)[0]?.id];
  const isRoot = process.getuid?.() === 0;
  return (
    endpoint.url.startsWith('unix://') &&
    !isPodman &&
    info.Name === os.hostname() &&
    /^(runc|crun)?$/u.test(info.DefaultRuntime ?? '') &&
    (!isRoot || fs.existsSync(info.DockerRootDir)) &&
    own === (init ?? own)
  );
}

/** The probe's cached answer is valid until either side restarts or runs somewhere else. */
async function remembered(engine: Engine, cacheDir: string, probe: Probe): Promise<boolean> {
  const { Name, DockerRootDir } = await engine.info();
  const file = path.join(
    cacheDir,
    'containers/v1/engines',
    `${sha256(engine.endpoint.url).slice(0, 16)}.json`,
  );
  const key = sha256(
    JSON.stringify([
      Name,
      DockerRootDir,
      processSpace(),
      os.tmpdir(),
      fs.statSync(os.tmpdir()).dev,
    ]),
  );
  try {
    const kept = JSON.parse(fs.readFileSync(file, 'utf8')) as {
      version: number;
      key: string;
      shared: unknown;
    };
    if (kept.version === MEMORY_VERSION && kept.key === key) return kept.shared === true;
  } catch {
    // Without a cached answer, the probe runs again.
  }
  const shared = await probe();
  if (shared !== undefined)
    writeFileAtomically(file, JSON.stringify({ version: MEMORY_VERSION, key, shared }));
  return shared ?? false;
}

/**
 * An engine that looks local is not probed. If it then cannot find a file, the caller switches to
 * copying files.
 */
export async function chooseView(
  engine: Engine,
  env: Environment,
  cacheDir: string,
  probe: Probe,
): Promise<FileView> {
  const forced = forcedView(env);
  if (forced === 'shared' || forced === 'copied') return forced === 'shared' ? SHARED : COPIED;
  const table = mountTable();
  const own = await findOwnContainer(engine, table);
  if (own) return { kind: 'translated', locate: (file) => translatePath(own, table, file), own };
  if (forced) {
    fail(
      'not-in-container',
      'BAKEBOX_ENGINE_FILES is "translated", but Bakebox is not in a container of this engine',
      {
        remedy: 'Unset it, or point DOCKER_HOST at the engine that runs this container.',
      },
    );
  }
  const info = await engine.info();
  if (process.platform !== 'linux' || info.KernelVersion !== os.release()) return COPIED;
  return looksLocal(engine, info) || (await remembered(engine, cacheDir, probe)) ? SHARED : COPIED;
}
