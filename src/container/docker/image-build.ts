import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import type Docker from 'dockerode';
import tar from 'tar-stream';
import { BakeboxError, fail, type Position } from '../../common/diagnostic.js';
import { lockFile, type Unlock } from '../../common/file-lock.js';
import { sha256 } from '../../common/hash.js';
import { readRegularFile } from '../../common/regular-file.js';
import type { ImageSource } from '../image-source.js';
import { bootstrapDebian } from './bootstrap.js';
import { textEntry, type ContextEntry } from './build-context.js';
import { listedPackages, suiteOf, USUAL_SUITE, type Definition } from './definition.js';
import { baseReferences, parseInstructions, SENT_DOCKERFILE } from './dockerfile.js';
import { engineError } from './errors.js';
import {
  followProgress,
  pullImage,
  requireImage,
  StreamedError,
  type ImageJob,
} from './image-job.js';
import { CONTENT_LABEL, inspectImage, type LocalImage } from './local-image.js';

const DEFAULT_BASE = `debian:${USUAL_SUITE}-slim`;
const PROXY_VARIABLES = ['http_proxy', 'https_proxy', 'ftp_proxy', 'no_proxy'].flatMap((name) => [
  name,
  name.toUpperCase(),
]);
const TAIL_LINES = 15;

export function archive(entries: readonly ContextEntry[]): tar.Pack {
  const pack = tar.pack();
  const fill = async (): Promise<void> => {
    for (const { name, type, mode, file, text } of entries) {
      const header = { name, type, mode, mtime: new Date(0) };
      if (file)
        await pipeline(
          fs.createReadStream(file),
          pack.entry({ ...header, size: fs.statSync(file).size }),
        );
      else if (type === 'file') pack.entry(header, text ?? '');
      else pack.entry({ ...header, linkname: text });
    }
    pack.finalize();
  };
  fill().catch((error: Error) => pack.destroy(error));
  return pack;
}

/** The line of the instruction that a failed build was at. */
function failurePosition(file: string, reason: string, step: number): Position {
  const text = readRegularFile(file).toString();
  const line =
    Number(/parse error (?:on )?line (\d+)/u.exec(reason)?.[1]) ||
    parseInstructions(text)[step - 1]?.line;
  return { file, line, text: line ? text.split(/\r?\n/u)[line - 1] : undefined };
}

/**
 * Builds on the host's network, since an engine may have no bridge and a proxy may be on the
 * loopback.
 */
async function runBuild(
  job: ImageJob,
  entries: readonly ContextEntry[],
  options: Docker.ImageBuildOptions,
  file?: string,
): Promise<void> {
  const proxies = PROXY_VARIABLES.flatMap((name) =>
    job.env[name] ? [[name, job.env[name]] as const] : [],
  );
  const tail: string[] = [];
  let step = 0;
  const report = (line: string): void => {
    step = Number(/^Step (\d+)\//iu.exec(line)?.[1] ?? step);
    if (tail.push(line) > TAIL_LINES) tail.shift();
    job.report(line);
  };
  try {
    const docker = await job.engine.client();
    const buildargs = { ...Object.fromEntries(proxies), ...options.buildargs };
    const settings = {
      ...options,
      buildargs,
      networkmode: 'host',
      forcerm: true,
      abortSignal: job.signal,
    };
    await followProgress(await docker.buildImage(archive(entries), settings), { ...job, report });
  } catch (error) {
    const { diagnostic } = engineError(`build the image ${job.image}`, error);
    if (!(error instanceof StreamedError) && !/parse error/u.test(diagnostic.message))
      throw new BakeboxError(diagnostic);
    fail('image-build-failed', diagnostic.message, {
      position: file === undefined ? undefined : failurePosition(file, diagnostic.message, step),
      details: tail,
      remedy: file
        ? 'Correct the Dockerfile. Features that need BuildKit are not available.'
        : "Check that Debian's mirror can be reached.",
    });
  }
}

async function buildDockerfile(
  job: ImageJob,
  file: string,
  { entries, tag }: Definition,
  refresh: boolean,
): Promise<void> {
  // Pulled here, since the builder is not given Docker's stored credentials.
  for (const base of baseReferences(
    entries.find(({ name }) => name === SENT_DOCKERFILE)?.text ?? '',
  )) {
    if (!(await inspectImage(job.engine, base))) await pullImage(job, base);
  }
  await runBuild(job, entries, { t: tag, dockerfile: SENT_DOCKERFILE, nocache: refresh }, file);
}

/** The registry's base image, or why there is none. */
async function registryBase(
  job: ImageJob,
  suite: string,
  refresh: boolean,
): Promise<{ base?: string; problem?: string }> {
  const named = job.env['BAKEBOX_BASE_IMAGE'] || DEFAULT_BASE;
  if (named === 'none') return {};
  // One setting serves every image: a mirror of debian:bookworm-slim has debian:bullseye-slim too.
  const base = named.replaceAll(USUAL_SUITE, suite);
  if (suite !== USUAL_SUITE && !base.includes(suite))
    return { problem: `the name in BAKEBOX_BASE_IMAGE has neither ${USUAL_SUITE} nor ${suite}` };
  const present = await inspectImage(job.engine, base);
  try {
    if (!present || refresh) await pullImage(job, base);
    return { base };
  } catch (error) {
    if (
      job.signal.aborted ||
      !(error instanceof BakeboxError) ||
      error.diagnostic.code === 'engine-lost'
    )
      throw error;
    job.report(error.message);
    return present ? { base } : { problem: error.message };
  }
}

async function buildBuiltIn(
  job: ImageJob,
  directory: string,
  { entries, tag }: Definition,
  refresh: boolean,
): Promise<void> {
  const draft = `bakebox/draft:${randomBytes(6).toString('hex')}`;
  const bootstrapped = `${draft}-base`;
  let content: string | undefined;
  const report = (line: string): void => {
    content = /^content digest (sha256:[0-9a-f]{64})$/u.exec(line)?.[1] ?? content;
    job.report(line);
  };
  try {
    const suite = suiteOf(directory);
    const { base, problem } = await registryBase(job, suite, refresh);
    if (!base)
      await bootstrapDebian(job, {
        tag: bootstrapped,
        directory,
        suite,
        packages: listedPackages(directory),
        problem,
      });
    await runBuild({ ...job, report }, entries, {
      t: draft,
      nocache: true,
      buildargs: { BASE: base ?? bootstrapped },
    });
    const { layersDigest } = await requireImage(job, draft);
    // A process with another cache directory may have finished first, and pinned what it built.
    if (!refresh && (await inspectImage(job.engine, tag))) return;
    const label = `FROM ${draft}\nLABEL ${CONTENT_LABEL}="${layersDigest} ${content ?? layersDigest}"\n`;
    await runBuild(job, [textEntry('Dockerfile', label)], { t: tag });
  } finally {
    for (const name of [draft, bootstrapped]) {
      await job.engine
        .request('DELETE', `/images/${name}`, 'remove an image')
        .catch(() => undefined);
    }
  }
}

/** Waits until no other process that shares the cache is building this tag. */
function lockTag(job: ImageJob, tag: string): Promise<Unlock> {
  const directory = path.join(job.cacheDir, 'containers/v1/builds');
  const name = sha256(`${job.engine.endpoint.url} ${tag}`).slice(0, 16);
  fs.mkdirSync(directory, { recursive: true });
  // Not `.lock`: older releases make a directory of that name.
  return lockFile(path.join(directory, `${name}.mutex`), {
    signal: job.signal,
    onWait: () => job.report('Waiting for another process that is building this image'),
  });
}

/**
 * Makes the image that `definition.tag` names. With `refresh`, even if the engine has it already.
 */
export async function buildImage(
  job: ImageJob,
  source: ImageSource,
  definition: Definition,
  refresh: boolean,
): Promise<LocalImage> {
  const release = await lockTag(job, definition.tag);
  try {
    if (refresh || !(await inspectImage(job.engine, definition.tag))) {
      job.report(`Building the image ${job.image}`);
      if (source.kind === 'built-in')
        await buildBuiltIn(job, source.directory, definition, refresh);
      else await buildDockerfile(job, source.name, definition, refresh);
    }
    return await requireImage(job, definition.tag);
  } finally {
    await release();
  }
}
