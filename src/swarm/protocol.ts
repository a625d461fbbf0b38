// What a client and its jobs tell each other. Both run the same Bakebox, which each job checks
// before it reads any more.
import type { Diagnostic } from '../common/diagnostic.js';
import type { Hash } from '../common/hash.js';
import type { Environment } from '../common/paths.js';
import type { Credentials } from '../container/docker/credentials.js';
import type { BuildEvent } from '../run/events.js';
import type { Execution } from '../run/session-launcher.js';
import type { Connection } from '../store/team/settings.js';
import type { Times } from './times.js';

/** Places in a job's container. */
export const AGENT = {
  home: '/bakebox-agent',
  /** A volume that ends with the job. */
  scratch: '/bakebox-job',
  /** A volume that the node's jobs share. */
  cache: '/bakebox-cache',
  socket: '/var/run/docker.sock',
  secret: 'bakebox',
  /** Followed by the id of the job's Swarm task. */
  hostname: 'bakebox-job-',
} as const;

/** The one file of a tree that holds only data. */
export const DOCUMENT = 'document.json';

/**
 * What every job of a build is told through a Swarm secret, and so never through the team cache.
 */
export interface Briefing {
  readonly fingerprint: string;
  readonly user: { readonly uid: number; readonly gid: number };
  readonly teamCache: Connection;
  readonly registry: Credentials | undefined;
  /** The part of the client's environment that metadata sees. */
  readonly env: Environment;
  /** The client's paths that a job must have too. */
  readonly paths: readonly string[];
  /** The digests of the project's files and of the packed plan. */
  readonly project: Hash;
  readonly plan: Hash;
  readonly cacheBytes: number;
}

/** One job. Tasks go by their positions in the plan. */
export interface Order {
  /** In the order to run them. */
  readonly tasks: readonly number[];
  /** The outputs that their sysroots are made of. */
  readonly inputs: readonly { readonly task: number; readonly digest: Hash }[];
  /** The recipe's directories, as earlier tasks left them on the client. */
  readonly work:
    | { readonly directories: readonly string[]; readonly digest: Hash; readonly times: Times[] }
    | undefined;
  /** By the names that the project uses. A reference has a registry's digest. */
  readonly images: Readonly<
    Record<string, { readonly reference: string; readonly identity: string }>
  >;
}

export interface Ending extends Partial<Omit<Execution, 'log' | 'unihash'>> {
  readonly durationMs: number;
  /** The digest of its declared outputs, which are in the team cache by now. */
  readonly digest?: Hash;
}

export type TaskReport =
  | { readonly type: 'started'; readonly task: number }
  | { readonly type: 'event'; readonly task: number; readonly event: BuildEvent }
  /** The next part of its log, deflated and in Base64. */
  | { readonly type: 'log'; readonly task: number; readonly file: string; readonly data: string }
  | { readonly type: 'ended'; readonly task: number; readonly ending: Ending };

/**
 * A job's last report is `done`, or a `fault` that belongs to no task. A `lasting` fault would
 * happen again on a retry.
 */
export type Report =
  | TaskReport
  | { readonly type: 'done' }
  | { readonly type: 'fault'; readonly diagnostic: Diagnostic; readonly lasting: boolean };

const [MORE, LAST] = ['bakebox+ ', 'bakebox: '];
/** Engines cut longer lines of a log, even within a character. */
const LINE_LENGTH = 8000;

/** A report as lines of a job's standard output. */
export function encodeReport(report: Report): string {
  const json = JSON.stringify(report).replace(
    /[\u007f-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  let lines = '';
  for (let at = 0; at < json.length; at += LINE_LENGTH)
    lines += `${at + LINE_LENGTH < json.length ? MORE : LAST}${json.slice(at, at + LINE_LENGTH)}\n`;
  return lines;
}

/** Ignores other lines, and a report that was cut short. */
export async function* decodeReports(lines: AsyncIterable<string>): AsyncGenerator<Report> {
  let json = '';
  for await (const line of lines) {
    if (line.startsWith(MORE)) json += line.slice(MORE.length);
    if (!line.startsWith(LAST)) continue;
    try {
      yield JSON.parse(json + line.slice(LAST.length)) as Report;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
    json = '';
  }
}
