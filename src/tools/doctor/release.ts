import { BakeboxError, diagnosticOf } from '../../common/diagnostic.js';
import { branchOf, releaseTable, type Release } from '../../common/release.js';
import type { Environment } from '../../common/settings.js';
import { seriesOfVersion } from '../../metadata/release/names.js';
import { surveyProject } from '../../metadata/release/project-release.js';
import type { Project } from '../../project/project.js';
import { findingOf, fine, type Finding } from './finding.js';

/** Such as `BitBake 2.8.1 (scarthgap, before yocto-5.0.19)`. */
function describe({ version, exceptions = {} }: Release): string {
  const { series, features } = releaseTable();
  const branch = branchOf(version);
  const name = seriesOfVersion(version) ?? '';
  const entry = series[name];
  if (!entry) return `BitBake ${version}`;
  const later = Object.entries(exceptions).flatMap(([feature, isPresent]) =>
    isPresent ? [] : (features[feature]?.backports?.[branch] ?? []),
  );
  const point = later.length > 0 ? `, before yocto-${entry.yocto}.${Math.min(...later)}` : '';
  return `BitBake ${version} (${name}${point})`;
}

/** Which release of BitBake the layers are read as, and why. */
export function checkRelease(project: Project, env: Environment): Finding {
  try {
    const { release, reason, warning } = surveyProject(project, env);
    if (warning) return findingOf('release', 'warning', new BakeboxError(warning));
    return fine('release', `${describe(release)}, because ${reason}`);
  } catch (error) {
    const isFault = diagnosticOf(error).code !== 'layers-unknown';
    return findingOf('release', isFault ? 'error' : 'skipped', error);
  }
}
