import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../common/diagnostic.js';
import { build } from '../engine/build.js';
import { environmentOf } from '../engine/inspect.js';
import { loadCatalogs, plan } from '../engine/planning.js';
import type { Workspace } from '../engine/workspace.js';
import { buildList, taskDependsDot } from '../plan/dot.js';
import { versionTable } from '../plan/plan.js';
import { table } from '../ui/text.js';
import type { BitbakeFlags } from './bitbake-arguments.js';
import { buildOptions } from './build-flags.js';

/** Whether these flags ask for tasks to be run, rather than for information. */
export function builds(flags: BitbakeFlags): boolean {
  return !flags.environment && !flags.graphviz && !flags['show-versions'] && !flags['parse-only'];
}

/** Does what BitBake would with these flags. False if a task failed. */
export async function runBitbake(workspace: Workspace, flags: BitbakeFlags, targets: readonly string[], out: (text: string) => void): Promise<boolean> {
  const options = buildOptions(flags, targets);
  if (flags.environment) {
    if (targets.length > 1) fail('usage', '-e shows one recipe at a time');
    out(await environmentOf(workspace, { target: targets[0], buildFile: flags.buildfile }));
  } else if (flags['show-versions']) {
    const catalog = (await loadCatalogs(workspace)).get('');
    const versions = catalog && versionTable(catalog);
    for (const diagnostic of versions?.warnings ?? []) workspace.emit({ type: 'message', level: 'warning', diagnostic });
    for (const diagnostic of versions?.errors ?? []) workspace.emit({ type: 'message', level: 'error', diagnostic });
    const rows = (versions?.rows ?? []).map(({ pn, latest, preferred, required }) => [pn, latest, preferred, required]);
    const headings = ['Recipe Name', 'Latest Version', 'Preferred Version', 'Required Version'];
    out(table([headings, headings.map((heading) => '='.repeat(heading.length)), [], ...rows]));
  } else if (flags['parse-only']) {
    await loadCatalogs(workspace);
  } else if (flags.graphviz) {
    const { graph } = await plan(workspace, options);
    for (const [name, text] of [['pn-buildlist', buildList(graph)], ['task-depends.dot', taskDependsDot(graph)]] as const) {
      fs.writeFileSync(path.join(workspace.options.cwd, name), workspace.aliases.reveal(text));
      workspace.emit({ type: 'message', level: 'note', diagnostic: { code: 'graph-written', message: `wrote ${name}` } });
    }
  } else if (flags['dump-signatures']) {
    const { dumpSignatures } = await import('../engine/signatures.js');
    await dumpSignatures(workspace, options, flags['dump-signatures']);
  } else {
    return (await build(workspace, options)).ok;
  }
  return true;
}
