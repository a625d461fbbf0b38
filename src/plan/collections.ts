/** Adds to the list that a map holds under a key. */
export function append<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}

export interface Walk<T> {
  children(item: T): readonly T[];
  /**
   * True for an item that need not be visited. It must be true once `leave` has been called for the
   * item.
   */
  done(item: T): boolean;
  leave(item: T): void;
  /** Called for a cycle: `child`, a child of the last item in `path`, is itself in `path`. */
  loop?(path: readonly T[], child: T): void;
}

/**
 * Visits children before their parent. It keeps its own stack, since chains can be longer than the
 * call stack.
 */
export function walkDepthFirst<T>(root: T, walk: Walk<T>): void {
  if (walk.done(root)) return;
  const path = [root];
  const onPath = new Set(path);
  const frames = [{ item: root, children: walk.children(root), next: 0 }];
  for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
    const child = frame.children[frame.next++];
    if (child === undefined) {
      frames.pop();
      path.pop();
      onPath.delete(frame.item);
      walk.leave(frame.item);
    } else if (walk.done(child)) {
      continue;
    } else if (onPath.has(child)) {
      walk.loop?.(path, child);
    } else {
      path.push(child);
      onPath.add(child);
      frames.push({ item: child, children: walk.children(child), next: 0 });
    }
  }
}
