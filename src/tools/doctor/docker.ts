import { diagnosticOf } from '../../common/diagnostic.js';
import { isRootless } from '../../container/docker/create-options.js';
import { connectEngine, OLDEST_API_MINOR, type Engine } from '../../container/docker/engine.js';
import { DockerExecutor } from '../../container/docker/executor.js';
import { forcedView, type FileView } from '../../container/docker/file-view.js';
import { ImageResolver, type ImageStatus } from '../../container/docker/image-resolver.js';
import type { LockFile } from '../../container/lock-file.js';
import type { ExecutorOptions } from '../../container/options.js';
import { attempt, findingOf, fine, type Check, type Finding, type Trouble } from './finding.js';
import { judgeSpace } from './storage.js';
import { judgeOwner, tryMount } from './trial.js';

/** With a larger difference between the clocks, make may take a new file for an old one. */
const CLOCK_TOLERANCE_MS = 2000;

export interface Examination extends ExecutorOptions {
  /** The project's images. Its `lock` is frozen. */
  readonly images: readonly string[];
  /** A lock file that is thrown away, for trying an image that is not pinned. */
  readonly spareLock: LockFile;
  /** Where builds would write. */
  readonly directory: string;
  readonly signal?: AbortSignal;
}

const VIEWS: Readonly<Record<FileView['kind'], string>> = {
  shared: "the engine mounts this machine's files",
  translated:
    "Bakebox is in one of the engine's containers, and gives it the paths of that container's mounts",
  copied: 'the engine is given copies of files, in a volume that lasts for one command',
};

function judgeImage({ name, state }: ImageStatus): Finding {
  const build = `The next build does that. To do it now, run \`bakebox image build ${name}\`.`;
  if (state === 'pinned' || state === 'unpinned')
    return fine('image', `${name} is present${state === 'pinned' ? ' and matches its pin' : ''}`);
  if (state !== 'mismatch') {
    const message = `${name} has yet to be ${state === 'absent' ? 'built or pulled' : 'repinned after an edit'}`;
    return { check: 'image', status: 'warning', message, remedy: build };
  }
  const remedy = `To accept it as it is now, run \`bakebox image pin ${name}\`.`;
  return {
    check: 'image',
    status: 'error',
    message: `${name} is not the image that bakebox.lock pins`,
    remedy,
  };
}

async function describeEngine(engine: Engine): Promise<Finding[]> {
  const asked = Date.now();
  const info = await engine.info();
  const time = Date.parse(info.SystemTime ?? '');
  const skew = Math.max(asked - time, time - Date.now());
  const name = `${isRootless(info) ? 'rootless ' : ''}${engine.isPodman ? 'Podman' : 'Docker'}`;
  const clock: Finding = {
    check: 'clock',
    status: 'warning',
    message: `the engine's clock is ${Math.round(skew / 1000)} s from this machine's, which misleads make`,
    remedy: "Synchronise both clocks. A virtual machine's is set again when it restarts.",
  };
  return [
    fine(
      'engine',
      `${name} ${info.ServerVersion} (${info.Architecture}) at ${engine.endpoint.url}`,
    ),
    fine('api-version', `${engine.apiVersion}, and 1.${OLDEST_API_MINOR} is needed`),
    ...(skew > CLOCK_TOLERANCE_MS ? [clock] : []),
  ];
}

const skipped = (checks: readonly Check[], message: string, remedy: string): Finding[] =>
  checks.map((check) => ({ check, status: 'skipped', message, remedy }));

async function tryImage(
  engine: Engine,
  name: string,
  lock: LockFile,
  examination: Examination,
): Promise<Finding[]> {
  const executor = await DockerExecutor.open(engine, { ...examination, lock });
  const stop = (): void => void executor.close();
  examination.signal?.addEventListener('abort', stop);
  try {
    const image = await executor.resolveImage(name);
    const mounting = await attempt('files', 'error', async () => {
      const owner = await tryMount(executor, image, examination.directory);
      const forced = forcedView(examination.env) ? ', as BAKEBOX_ENGINE_FILES says' : '';
      return [
        fine('files', `${VIEWS[(await executor.fileView()) ?? 'shared']}${forced}`),
        judgeOwner(owner),
      ];
    });
    return [
      ...mounting,
      ...(await attempt('disk', 'warning', async () => {
        const space = await executor.freeSpace(undefined, image);
        return space
          ? [
              judgeSpace(
                "the engine's storage",
                space,
                'Free some, for example with `docker system prune`.',
              ),
            ]
          : [];
      })),
    ];
  } finally {
    examination.signal?.removeEventListener('abort', stop);
    await executor.close();
  }
}

/** Builds, pulls and pins nothing, so containers are tried only with an image that is there. */
async function examineImages(engine: Engine, examination: Examination): Promise<Finding[]> {
  const resolver = new ImageResolver(engine, examination);
  const findings: Finding[] = [];
  let usable: [name: string, lock: LockFile] | undefined;
  for (const name of examination.images) {
    findings.push(
      ...(await attempt('image', 'error', async () => {
        const status = await resolver.status(name);
        if (status.state === 'pinned') usable ??= [name, examination.lock];
        else if (status.digest && status.kind === 'built-in')
          usable ??= [name, examination.spareLock];
        else if (status.state === 'unpinned' && status.kind === 'reference')
          usable ??= [name, examination.spareLock];
        return [judgeImage(status)];
      })),
    );
  }
  const trial = usable
    ? await tryImage(engine, ...usable, examination)
    : skipped(
        ['files', 'ownership'],
        'there is no image to try it with',
        'Run `bakebox image build`, and then this again.',
      );
  return [...findings, ...trial];
}

/** `absence` is the severity to report if no engine answers. */
export async function examineDocker(
  examination: Examination,
  absence: Trouble,
): Promise<Finding[]> {
  let engine: Engine;
  try {
    engine = await connectEngine(examination.env);
  } catch (error) {
    const { code } = diagnosticOf(error);
    if (code === 'engine-too-old') return [findingOf('api-version', 'error', error)];
    const rest = skipped(
      ['api-version', 'image'],
      'there is no engine to ask',
      'See the finding on the engine.',
    );
    return [findingOf('engine', code === 'no-engine' ? absence : 'error', error), ...rest];
  }
  const described = await attempt('engine', 'error', () => describeEngine(engine));
  return [
    ...described,
    ...(await attempt('engine', 'error', () => examineImages(engine, examination))),
  ];
}
