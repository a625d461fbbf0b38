// What `bakebox bitbake` does for each of BitBake's modes.
import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { build } from '../engine/build.js';
import { environmentOf } from '../engine/inspect.js';
import { loadCatalogs, plan } from '../engine/planning.js';
import type { Workspace } from '../engine/workspace.js';
import { buildList, taskDependsDot } from '../plan/dot.js';
import { versionTable } from '../plan/plan.js';
import { engineOptions } from './build-options.js';
import type { Host } from './host.js';
import type { BuildOptions } from './types.js';

/** If several modes are set, the first in this list is used. With none, the targets are built. */
export interface BitbakeModes {
  readonly environment?: boolean;
  readonly showVersions?: boolean;
  readonly revisionsChanged?: boolean;
  readonly parseOnly?: boolean;
  readonly graphviz?: boolean;
  /** The arguments of -S. */
  readonly dumpSignatures?: readonly string[];
}

export interface BitbakeRequest extends BitbakeModes {
  readonly build: BuildOptions;
  /** Whether -P was given, which only earns a warning. */
  readonly profile?: boolean;
}

export type VersionRow = ReturnType<typeof versionTable>['rows'][number];

export interface BitbakeResult {
  /** False for the exit code 1. */
  readonly ok: boolean;
  /** The text of -e. */
  readonly environment?: string;
  /** The table of -s. */
  readonly versions?: readonly VersionRow[];
  /** BB_SERVER_TIMEOUT, as the configuration sets it. */
  readonly serverTimeout?: string;
}

/** Whether the request works on tasks, rather than asking for information. */
export function runsTasks(modes: BitbakeModes): boolean {
  const { environment, showVersions, revisionsChanged, parseOnly, graphviz } = modes;
  return !(environment || showVersions || revisionsChanged || parseOnly || graphviz);
}

export function runBitbake(host: Host, request: BitbakeRequest): Promise<BitbakeResult> {
  const needs = {
    history: request.environment,
    exclusive: runsTasks(request),
    pins: request.revisionsChanged ? 'refresh' : host.options.pins,
  } as const;
  return host.open(needs, async (workspace) => ({
    ...(await runMode(workspace, request)),
    serverTimeout: workspace.metadata.main.settings.BB_SERVER_TIMEOUT,
  }));
}

async function runMode(workspace: Workspace, request: BitbakeRequest): Promise<BitbakeResult> {
  const options = engineOptions(request.build);
  if (request.profile)
    say(
      workspace,
      'warning',
      'ignored-flag',
      '-P is ignored; to profile Bakebox, run it with node --cpu-prof',
    );
  if (request.environment) {
    const { targets, buildFile } = options;
    if (targets.length > 1) fail('usage', '-e shows one recipe at a time');
    const environment = await environmentOf(workspace, { target: targets[0], buildFile });
    return { ok: true, environment };
  }
  if (request.showVersions) return { ok: true, versions: await listVersions(workspace) };
  if (request.revisionsChanged) return { ok: !(await reportMovedRevisions(workspace)) };
  if (request.parseOnly) {
    await loadCatalogs(workspace);
  } else if (request.graphviz) {
    await writeGraphFiles(workspace, request.build);
  } else if (request.dumpSignatures) {
    const { dumpSignatures } = await import('../tools/signatures/dump.js');
    await dumpSignatures(workspace, options, request.dumpSignatures);
  } else {
    return { ok: (await build(workspace, options)).ok };
  }
  return { ok: true };
}

function say({ emit }: Workspace, level: 'note' | 'warning', code: string, message: string): void {
  emit({ type: 'message', level, diagnostic: { code, message } });
}

async function listVersions(workspace: Workspace): Promise<readonly VersionRow[]> {
  const catalog = (await loadCatalogs(workspace)).get('');
  if (!catalog) return [];
  const { warnings, errors, rows } = versionTable(catalog);
  for (const diagnostic of warnings)
    workspace.emit({ type: 'message', level: 'warning', diagnostic });
  for (const diagnostic of errors) workspace.emit({ type: 'message', level: 'error', diagnostic });
  return rows;
}

/** True if any floating revision has moved. */
async function reportMovedRevisions(workspace: Workspace): Promise<boolean> {
  const { movedRevisions } = await import('../tools/sources/floating.js');
  const moved = await movedRevisions(workspace);
  for (const { source, before, now } of moved)
    say(workspace, 'note', 'revision-moved', `${source} has moved from ${before} to ${now}`);
  return moved.length > 0;
}

async function writeGraphFiles(workspace: Workspace, options: BuildOptions): Promise<void> {
  const { graph } = await plan(workspace, { ...engineOptions(options), last: true });
  const files = [
    ['PN build list', 'pn-buildlist', buildList],
    ['Task dependencies', 'task-depends.dot', taskDependsDot],
  ] as const;
  for (const [title, name, render] of files) {
    fs.writeFileSync(
      path.join(workspace.options.cwd, name),
      workspace.aliases.reveal(render(graph)),
    );
    say(workspace, 'note', 'graph-written', `${title} saved to '${name}'`);
  }
}
