import readline from 'node:readline';
import { addAbortSignal, type Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { fail } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';
import { storedCredentials } from './credentials.js';
import type { Engine } from './engine.js';
import { engineError } from './errors.js';
import { inspectImage, type LocalImage } from './local-image.js';
import { parseReference } from './reference.js';

/** One build or pull of an image. */
export interface ImageJob {
  readonly engine: Engine;
  readonly env: Environment;
  readonly cacheDir: string;
  readonly signal: AbortSignal;
  /** The image's name in messages. */
  readonly image: string;
  readonly report: (line: string) => void;
}

interface ProgressRecord {
  readonly stream?: string;
  readonly status?: string;
  readonly id?: string;
  readonly progressDetail?: { readonly current?: number; readonly total?: number };
  readonly error?: string;
  readonly errorDetail?: { readonly message?: string };
}

/** An error that the engine reported inside a stream which itself succeeded. */
export class StreamedError extends Error {}

function statusLine({ id, status, progressDetail }: ProgressRecord): string {
  const { current = 0, total } = progressDetail ?? {};
  return [id && `${id}:`, status, total && `${Math.floor((current / total) * 10) * 10}%`]
    .filter(Boolean)
    .join(' ');
}

/** Reports the engine's JSON progress as plain lines, until its stream ends. */
export async function followProgress(
  stream: NodeJS.ReadableStream,
  { signal, report }: ImageJob,
): Promise<void> {
  const reportText = (text: string): void => {
    const line = stripVTControlCharacters(text).trimEnd();
    if (line) report(line);
  };
  const lastStatus = new Map<string | undefined, string>();
  let unfinished = '';
  for await (const json of readline.createInterface({
    input: addAbortSignal(signal, stream as Readable),
  })) {
    const record = JSON.parse(json || '{}') as ProgressRecord;
    const error = record.errorDetail?.message ?? record.error;
    if (error) {
      reportText(unfinished);
      throw new StreamedError(error);
    }
    const lines = (unfinished + (record.stream ?? '')).split(/[\r\n]/u);
    unfinished = lines.pop() ?? '';
    lines.forEach(reportText);
    const status = statusLine(record);
    if (record.status && status !== lastStatus.get(record.id)) reportText(status);
    lastStatus.set(record.id, status);
  }
  reportText(unfinished);
}

export async function requireImage({ engine }: ImageJob, reference: string): Promise<LocalImage> {
  return (
    (await inspectImage(engine, reference)) ??
    fail(
      'engine-error',
      `the engine does not have the image ${reference}, which it has just made`,
      { remedy: 'Try again.' },
    )
  );
}

export async function pullImage(job: ImageJob, reference: string): Promise<LocalImage> {
  const { repository, version, registry } = parseReference(reference);
  job.report(`Pulling ${reference}`);
  try {
    const [docker, credentials] = await Promise.all([
      job.engine.client(),
      storedCredentials(registry, job.env),
    ]);
    const options = { fromImage: repository, tag: version, abortSignal: job.signal };
    await followProgress(await docker.createImage(credentials ?? {}, options), job);
  } catch (error) {
    throw engineError(`pull the image ${reference}`, error);
  }
  return requireImage(job, reference);
}
