import { oneLine, onNode } from '../common/wording.js';
import { readLogIndex, type LogEntry } from '../report/log-index.js';
import { chooseLogs, logFileOf, parseLogQuery } from '../report/log-choice.js';
import { followLogs, LogReader } from '../report/log-reader.js';
import { placeOf } from '../api/place.js';
import { defused } from '../ui/annotations.js';
import type { Invocation } from './invocation.js';
import type { Host } from '../api/host.js';
import { findLogs, type LogQuery } from '../api/logs.js';

export interface LogRequest {
  readonly target?: string;
  readonly follow?: boolean;
  readonly path?: boolean;
}

/** For a query that the log index cannot answer. */
async function unindexedLogs(host: Host, query: LogQuery): Promise<LogEntry[]> {
  const found = await findLogs(host, query);
  return found.map(({ task, log }) => ({ task, log, status: 'ran', build: 0 }));
}

/** Prints the logs on standard output, and a heading for each on standard error. */
export async function showLogs(
  request: LogRequest,
  { env, out, err, signal }: Invocation,
  host: Host,
): Promise<void> {
  const { state } = placeOf(host.location);
  const query = parseLogQuery(request.target);
  const write = env['GITHUB_ACTIONS'] === 'true' ? (text: string) => out(defused(text)) : out;
  const begin = ({ task, node, status }: LogEntry, remark = ''): void => {
    const outcome = status === 'failed' || status === 'stopped' ? ` (${status}${remark})` : '';
    err(`==> ${oneLine(task + onNode(node))}${outcome} <==\n`);
  };
  if (request.follow && (await followLogs(state, query, { begin, write, signal }))) return;
  const index = readLogIndex(state);
  const known = chooseLogs(index, query);
  const entries = known.length > 0 ? known : await unindexedLogs(host, query);
  for (const entry of entries) {
    const file = logFileOf(entry);
    if (request.path) {
      out(`${oneLine(file)}\n`);
      continue;
    }
    begin(entry, index.latest.get(entry.task)?.build === entry.build ? '' : ' in an earlier build');
    await new LogReader(file, write).finish(signal);
  }
}
