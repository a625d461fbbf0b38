import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { isWithin, writeFileAtomically } from '../../common/paths.js';
import type { Mount } from '../../container/executor.js';
import type { Task } from '../../plan/task.js';

// Keeps changes made in a shell from being cached as the recipe's own work. The guard is set before
// the shell starts, so that it holds even if Bakebox is killed, and is removed if nothing has
// changed.

/** Returns a function that removes the guard. */
export function guardWork(task: Task, keepsChanges: boolean): () => void {
  if (!task.recipe.details.stamp) return () => undefined;
  return keepsChanges ? taint(task) : withdrawMarkers(task);
}

/**
 * Without markers the recipe is restored or starts from its first task, which undoes all that was
 * done since.
 */
function withdrawMarkers({
  recipe: {
    details: { stamp },
  },
}: Task): () => void {
  const directory = path.dirname(stamp);
  const names = fs.existsSync(directory) ? fs.readdirSync(directory) : [];
  const markers = names
    .map((name) => path.join(directory, name))
    .filter((file) => file.startsWith(`${stamp}.do_`) && !file.endsWith('.taint'));
  const aside = `${stamp}.withdrawn`;
  const hidden = (file: string): string => path.join(aside, path.basename(file));
  fs.rmSync(aside, { recursive: true, force: true });
  fs.mkdirSync(aside, { recursive: true });
  // Moved, because their times say which task came after which.
  for (const file of markers) fs.renameSync(file, hidden(file));
  return () => {
    for (const file of markers) fs.renameSync(hidden(file), file);
    fs.rmdirSync(aside);
  };
}

/**
 * BitBake's users expect edits to stay. As after -f, the task gets a signature of its own; and so
 * does each stored task that may yet read those edits.
 */
function taint(task: Task): () => void {
  const earlier = new Set(task.info.after);
  const { tasks } = task.node.recipe;
  for (const name of earlier) for (const before of tasks[name]?.after ?? []) earlier.add(before);
  const isStored = (name: string): boolean =>
    `${name}_setscene` in tasks || Boolean(task.recipe.details.tasks[name]?.outputs.length);
  const files = Object.keys(tasks)
    .filter((name) => name === task.name || (isStored(name) && !earlier.has(name)))
    .map((name) => `${task.recipe.details.stamp}.${name}.taint`);
  const former = files.map(
    (file) => [file, fs.existsSync(file) ? fs.readFileSync(file) : undefined] as const,
  );
  for (const file of files) writeFileAtomically(file, randomUUID());
  return () => {
    for (const [file, content] of former) {
      if (content) writeFileAtomically(file, content);
      else fs.rmSync(file, { force: true });
    }
  };
}

/**
 * Other recipes' sysroots are hard links to what this one staged, so a shell gets that read-only.
 */
export function stagedMounts(task: Task): Mount[] {
  const staged = Object.values(task.recipe.details.tasks).flatMap(({ stages, outputs }) =>
    stages ? outputs.slice(0, 1) : [],
  );
  const binds = task.placementOf(task.name).mounts.filter((mount) => mount.kind === 'bind');
  return staged
    .filter((source) => fs.existsSync(source))
    .flatMap((source) => {
      const holder = binds.find((bind) => isWithin(bind.source, source));
      return holder
        ? {
            ...holder,
            source,
            target: holder.target + source.slice(holder.source.length),
            writable: false,
          }
        : [];
    });
}
