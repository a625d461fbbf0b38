import { glob } from '../common/glob.js';
import type { Metadata } from '../metadata/metadata.js';
import type { Task } from '../plan/task.js';
import type { TaskResult } from './events.js';
import { fetchTaskBefore, lostDownloadReason } from './refetcher.js';
import { resultOf } from './results.js';

/** A URL, and patterns for the paths of which any one has its download. */
type Download = [url: string, patterns: string[]];

/**
 * Corrects a dry run's results, which are in the order of `tasks`: do_fetch runs again if do_unpack
 * finds that a download has been deleted.
 */
export async function predictRefetches(
  tasks: readonly Task[],
  results: readonly TaskResult[],
  metadata: Pick<Metadata, 'callPythonForEach'>,
): Promise<TaskResult[]> {
  const running = new Set(tasks.filter((_, at) => results[at]?.wouldBe === 'ran'));
  const fetches = [...running]
    .flatMap((task) => (task.name === 'do_unpack' && fetchTaskBefore(task)) || [])
    .filter((fetch) => !running.has(fetch) && fetch.placementOf(fetch.name).network);
  const downloads = await metadata.callPythonForEach<Download[]>(
    'sources.downloads',
    fetches.map(({ recipe }) => recipe.source),
  );
  const predicted = [...results];
  for (const [at, fetch] of fetches.entries()) {
    const isLost = ([, patterns]: Download): boolean =>
      patterns.every((pattern) => glob(pattern).length === 0);
    const [url] = downloads[at]?.find(isLost) ?? [];
    if (url === undefined) continue;
    predicted[tasks.indexOf(fetch)] = {
      ...resultOf(fetch, 'skipped', lostDownloadReason(url)),
      causes: [{ kind: 'download', url, task: fetch.label }],
      wouldBe: 'ran',
    };
  }
  return predicted;
}
