import { oneLine, onNode } from '../common/wording.js';
import { readLogIndex, type LogEntry } from '../report/log-index.js';
import type { Workspace } from '../engine/workspace.js';
import { chooseLogs, findLogs, logFileOf, parseLogQuery } from '../report/log-choice.js';
import { followLogs, LogReader } from '../report/log-reader.js';
import { placeOf } from '../report/state.js';
import { defused } from '../ui/annotations.js';
import type { Invocation } from './invocation.js';

export interface LogRequest {
  readonly target?: string;
  readonly follow?: boolean;
  readonly path?: boolean;
}

type Open = (work: (workspace: Workspace) => Promise<LogEntry[]>) => Promise<LogEntry[]>;

/** Standard output gets the logs alone, and standard error a line that says whose each is. */
export async function showLogs(
  request: LogRequest,
  { cwd, env, out, err, signal }: Invocation,
  open: Open,
): Promise<void> {
  const { state } = placeOf(cwd, env);
  const query = parseLogQuery(request.target);
  const write = env['GITHUB_ACTIONS'] === 'true' ? (text: string) => out(defused(text)) : out;
  const begin = ({ task, node, status }: LogEntry, remark = ''): void => {
    const outcome = status === 'failed' || status === 'stopped' ? ` (${status}${remark})` : '';
    err(`==> ${oneLine(task + onNode(node))}${outcome} <==\n`);
  };
  if (request.follow && (await followLogs(state, query, { begin, write, signal }))) return;
  const index = readLogIndex(state);
  const known = chooseLogs(index, query);
  for (const entry of known.length > 0
    ? known
    : await open((workspace) => findLogs(workspace, query))) {
    const file = logFileOf(entry);
    if (request.path) {
      out(`${oneLine(file)}\n`);
      continue;
    }
    begin(entry, index.latest.get(entry.task)?.build === entry.build ? '' : ' in an earlier build');
    await new LogReader(file, write).finish(signal);
  }
}
