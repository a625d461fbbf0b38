import { words } from '../common/text.js';
import { walkDepthFirst } from './collections.js';
import type { Member } from './resolver.js';
import type { Task, TaskTable } from './task-table.js';

/** The dependencies found so far for a task with [recrdeptask]. */
interface Closure {
  readonly task: Task;
  readonly names: readonly string[];
  readonly found: Set<Task>;
  /** The closures that include this one, and must be updated when it grows. */
  readonly readers: Set<Closure>;
}

function gathersItself({ task, info }: Task): boolean {
  return info.recrdeptask !== undefined && words(info.recrdeptask).includes(task);
}

/**
 * Resolves [recrdeptask]. A task with this flag depends on the named tasks of every recipe that is
 * reachable from its dependencies. It also depends on the named tasks that its own [recrdeptask]
 * dependencies have collected. Each new dependency can add more, so this repeats until nothing
 * changes.
 */
export class RecursiveDependencies {
  private readonly closures = new Map<Task, Closure>();
  private readonly unsettled = new Set<Closure>();
  private searches = 0;

  constructor(private readonly table: TaskTable) {}

  /** All that a task waits for. */
  dependencies(task: Task): readonly Task[] {
    const closure = this.closure(task);
    if (!closure) return this.table.directDependencies(task);
    for (const next of this.unsettled) {
      this.unsettled.delete(next);
      const before = next.found.size;
      this.search(next);
      if (next.found.size > before) for (const reader of next.readers) this.unsettled.add(reader);
    }
    // Tasks whose [recrdeptask] names their own task do not depend on each other. Otherwise any
    // cycle of runtime dependencies would become a cycle of tasks.
    return gathersItself(task)
      ? [...closure.found].filter((other) => !gathersItself(other))
      : [...closure.found];
  }

  private closure(task: Task): Closure | undefined {
    if (task.info.recrdeptask === undefined) return undefined;
    let closure = this.closures.get(task);
    if (!closure) {
      const found = new Set(this.table.directDependencies(task));
      closure = { task, names: words(task.info.recrdeptask), found, readers: new Set() };
      this.closures.set(task, closure);
      this.unsettled.add(closure);
    }
    return closure;
  }

  /** What another task with the flag has gathered so far. */
  private read(task: Task, reader: Closure): ReadonlySet<Task> | undefined {
    const closure = this.closure(task);
    closure?.readers.add(reader);
    return closure?.found;
  }

  private search(closure: Closure): void {
    const { task, names, found } = closure;
    const search = ++this.searches;
    const recipes = new Set<Member>();
    const gatherBelow = (top: Task): void => {
      if (top.lastSearch === search) return;
      this.markLoops(top);
      const stack = [top];
      for (let above = stack.pop(); above; above = stack.pop())
        for (const below of this.table.directDependencies(above)) {
          // BitBake does not look through a task that leads into a loop.
          if (below.lastSearch === search || below.reachesLoop) continue;
          below.lastSearch = search;
          stack.push(below);
          if (recipes.has(below.member)) continue;
          recipes.add(below.member);
          for (const name of names) {
            const wanted = this.table.find(below.member, name);
            if (wanted && wanted !== task) found.add(wanted);
          }
        }
    };

    for (const name of words(task.info.recideptask)) {
      const sibling = this.table.find(task.member, name);
      if (!sibling) continue;
      gatherBelow(sibling);
      for (const other of this.read(sibling, closure) ?? this.table.directDependencies(sibling))
        gatherBelow(other);
    }
    for (const dependency of found) {
      gatherBelow(dependency);
      for (const other of this.read(dependency, closure) ?? [])
        if (names.includes(other.task)) found.add(other);
    }
  }

  private markLoops(root: Task): void {
    if (root.reachesLoop !== undefined) return;
    walkDepthFirst(root, {
      children: (task) => this.table.directDependencies(task),
      done: (task) => task.reachesLoop !== undefined,
      // A child that is still undecided is an ancestor too.
      leave: (task) =>
        (task.reachesLoop = this.table
          .directDependencies(task)
          .some((child) => child.reachesLoop !== false)),
    });
  }
}
