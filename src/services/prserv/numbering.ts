// Which revision a build of a package gets. A service with an upstream numbers its own builds
// between the upstream's: 2.0 and 2.1 come after its 2, and before its 3.
import { compareVersions } from '../../common/versions.js';

export const REVISION = /^\d{1,15}(\.\d{1,15})*$/;

/** What a service has handed out for one version of a package. */
export interface Known {
  /** The highest revision of any build. */
  readonly highest?: string;
  /** The highest revision of the build in question. */
  readonly same?: string;
}

const isAbove = (revision: string, other: string | undefined): boolean =>
  other === undefined || compareVersions(revision, other) > 0;

/** 2 becomes 3, and 2.9 becomes 2.10. */
const next = (revision: string): string =>
  revision.replace(/\d+$/, (last) => String(Number(last) + 1));

/** Never below `own.highest`, and equal to it only for the build that had it. */
export function chooseRevision(own: Known, upstream: Known = {}): string {
  const { highest } = own;
  const unchanged = highest !== undefined && own.same === highest;
  if (upstream.same !== undefined && isAbove(upstream.same, highest)) return upstream.same;
  if (unchanged && [upstream.same, upstream.highest].includes(highest)) return highest;
  if (
    upstream.highest !== undefined &&
    (highest === undefined || !isAbove(highest, upstream.highest))
  )
    return `${upstream.highest}.0`;
  if (highest === undefined) return '0';
  return unchanged ? highest : next(highest);
}
