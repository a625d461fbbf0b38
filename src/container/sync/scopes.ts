import { enclosingMount, hostPath, type Bind } from '../mount-plan.js';
import { toWirePath, type Scope } from './wire.js';

/** In a form that JavaScript and Python read alike. */
function patternOf(glob: string): string {
  const escape = (character: string): string =>
    `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return toWirePath(glob).replace(/[^\w/]/gu, (character) =>
    character === '*' ? '[^/]*' : escape(character),
  );
}

/** What a container with `binds` sees of one of them. */
export function scopeOf(bind: Bind, binds: readonly Bind[], unread: readonly string[] = []): Scope {
  const inside = binds.filter((other) => enclosingMount(binds, other.target) === bind);
  return {
    root: toWirePath(bind.source),
    covered: inside.map(({ target }) => toWirePath(hostPath(bind, target))),
    unread: `^(?:${unread.map(patternOf).join('|')})$`,
  };
}
