import { inertJson } from '../common/wording.js';
import type { ReportData } from './data.js';

const MICROSECONDS = 1000;

/**
 * Chrome's Trace Event Format, for Perfetto and chrome://tracing. A machine is a process, and each
 * slot a thread.
 */
export function chromeTrace({ tasks, lanes, criticalPath }: ReportData): string {
  const machines = [...new Set(lanes)];
  const placeOf = (lane: number): object => ({
    pid: machines.indexOf(lanes[lane] ?? '') + 1,
    tid: lane + 1,
  });
  const critical = new Set(criticalPath);
  const traceEvents = [
    ...machines.map((name, at) => ({
      ph: 'M',
      name: 'process_name',
      pid: at + 1,
      tid: 0,
      args: { name: name || 'bakebox' },
    })),
    ...lanes.map((name, lane) => ({
      ph: 'M',
      name: 'thread_name',
      ...placeOf(lane),
      args: { name: `slot ${lane - lanes.indexOf(name) + 1}` },
    })),
    ...tasks.flatMap(({ label, span, status, reason, node, savedMs, peakMemory }, at) =>
      span
        ? {
            ph: 'X',
            name: label,
            cat: status,
            ...placeOf(span.lane),
            ts: span.startMs * MICROSECONDS,
            dur: span.durationMs * MICROSECONDS,
            args: { status, reason, node, savedMs, peakMemory, critical: critical.has(at) },
          }
        : [],
    ),
  ];
  return `${inertJson({ displayTimeUnit: 'ms', traceEvents })}\n`;
}
