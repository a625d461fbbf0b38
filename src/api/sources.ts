import type { Project } from '../project/project.js';
import type { Locked } from '../tools/sources/lock.js';
import type { MirrorResult } from '../tools/sources/sources.js';
import type { Host } from './host.js';

export interface LockOptions {
  readonly targets: readonly string[];
  /** Pin the layers' repositories, and read no recipes. */
  readonly layersOnly: boolean;
  /** Also look up the revisions that are pinned already. */
  readonly update: boolean;
}

export interface FilledMirror extends MirrorResult {
  /** False if any error was reported. */
  readonly ok: boolean;
  /** Says which file the settings for the mirror belong in. */
  readonly project: Pick<Project, 'manifest' | 'kas'>;
}

/** Pins git layers, images and floating source revisions. */
export async function lockSources(
  host: Host,
  { targets, layersOnly, update }: LockOptions,
): Promise<Locked> {
  const { lockProject } = await import('../tools/sources/lock.js');
  return host.open({ pins: update ? 'refresh' : undefined }, (workspace) =>
    lockProject(workspace, { targets, layersOnly }),
  );
}

/** Fills a folder with the targets' sources. */
export async function mirrorSources(
  host: Host,
  targets: readonly string[],
  directory: string,
): Promise<FilledMirror> {
  const { fillMirror } = await import('../tools/sources/sources.js');
  return host.open({ exclusive: true }, async (workspace) => {
    const result = await fillMirror(workspace, targets, directory);
    return { ...result, ok: workspace.errors() === 0, project: workspace.project };
  });
}
