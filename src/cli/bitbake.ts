import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { build } from '../engine/build.js';
import { environmentOf } from '../engine/inspect.js';
import { loadCatalogs, plan } from '../engine/planning.js';
import type { Workspace } from '../engine/workspace.js';
import { buildList, taskDependsDot } from '../plan/dot.js';
import { versionTable } from '../plan/plan.js';
import { printable } from '../ui/text.js';
import type { BitbakeFlags } from './bitbake-arguments.js';
import { buildOptions } from './build-flags.js';

/** Whether these flags ask for tasks to be run, rather than for information. */
export function builds(flags: BitbakeFlags): boolean {
  return (
    !flags.environment &&
    !flags.graphviz &&
    !flags['show-versions'] &&
    !flags['parse-only'] &&
    !flags['revisions-changed']
  );
}

/** BitBake's columns, which scripts cut by position. */
function versionLine([name = '', ...versions]: readonly string[]): string {
  return `${printable([name.padEnd(35), ...versions.map((version) => version.padStart(25))].join(' '))}\n`;
}

function say({ emit }: Workspace, level: 'note' | 'warning', code: string, message: string): void {
  emit({ type: 'message', level, diagnostic: { code, message } });
}

/** Does what BitBake would with these flags. False for the exit code 1. */
export async function runBitbake(
  workspace: Workspace,
  flags: BitbakeFlags,
  targets: readonly string[],
  out: (text: string) => void,
): Promise<boolean> {
  const options = buildOptions(flags, targets);
  if (flags.profile !== undefined)
    say(
      workspace,
      'warning',
      'ignored-flag',
      '-P is ignored; to profile Bakebox, run it with node --cpu-prof',
    );
  if (flags.environment) {
    if (targets.length > 1) fail('usage', '-e shows one recipe at a time');
    out(await environmentOf(workspace, { target: targets[0], buildFile: flags.buildfile }));
  } else if (flags['show-versions']) {
    const catalog = (await loadCatalogs(workspace)).get('');
    const versions = catalog && versionTable(catalog);
    for (const diagnostic of versions?.warnings ?? [])
      workspace.emit({ type: 'message', level: 'warning', diagnostic });
    for (const diagnostic of versions?.errors ?? [])
      workspace.emit({ type: 'message', level: 'error', diagnostic });
    const rows = (versions?.rows ?? []).map(({ pn, latest, preferred, required }) => [
      pn,
      latest,
      preferred,
      required,
    ]);
    const headings = ['Recipe Name', 'Latest Version', 'Preferred Version', 'Required Version'];
    const rules = headings.map(({ length }) => '='.repeat(length));
    out([versionLine(headings), versionLine(rules), '\n', ...rows.map(versionLine)].join(''));
  } else if (flags['revisions-changed']) {
    const moved = await (await import('../tools/sources/floating.js')).movedRevisions(workspace);
    for (const { source, before, now } of moved)
      say(workspace, 'note', 'revision-moved', `${source} has moved from ${before} to ${now}`);
    return moved.length === 0;
  } else if (flags['parse-only']) {
    await loadCatalogs(workspace);
  } else if (flags.graphviz) {
    const { graph } = await plan(workspace, { ...options, last: true });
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
  } else if (flags['dump-signatures']) {
    const { dumpSignatures } = await import('../tools/signatures/dump.js');
    await dumpSignatures(workspace, options, flags['dump-signatures']);
  } else {
    return (await build(workspace, options)).ok;
  }
  return true;
}
