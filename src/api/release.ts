import { diagnosticOf } from '../common/diagnostic.js';
import { defaultRelease } from '../common/release.js';
import { dialectSetting, releaseSetting, type ProjectLocation } from '../common/settings.js';
import { releaseNamed } from '../metadata/release/names.js';
import { surveyProject } from '../metadata/release/project-release.js';
import { Aliases } from '../project/aliases.js';
import { findProject } from '../project/project.js';

/** The version of BitBake that is followed here. It needs neither a project nor a container. */
export async function bitbakeVersion(location: ProjectLocation): Promise<string> {
  const { env } = location;
  try {
    return surveyProject(await findProject(location, new Aliases()), env).release.version;
  } catch (error) {
    if (diagnosticOf(error).code === 'release') throw error;
    const usual = defaultRelease(dialectSetting(env) === 'legacy' ? 'legacy' : 'modern');
    return (releaseNamed(releaseSetting(env) ?? '') ?? usual).version;
  }
}
