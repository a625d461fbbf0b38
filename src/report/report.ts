import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../common/diagnostic.js';
import type { Environment } from '../common/paths.js';
import { readBuildRecord } from './build-record.js';
import { analyse } from './analysis.js';
import { reportPage } from './html.js';
import { placeOf } from './state.js';
import { chromeTrace } from './trace.js';

const FORMATS = {
  html: { render: reportPage, name: 'report.html' },
  trace: { render: chromeTrace, name: 'trace.json' },
};

export type ReportFormat = keyof typeof FORMATS;

/** The last build that did work, as a page or as a trace. */
export function renderReport(cwd: string, env: Environment, format: ReportFormat): string {
  const { state, root } = placeOf(cwd, env);
  return FORMATS[format].render(analyse(readBuildRecord(state), root));
}

/** Gives the file, which by default is in the build directory. */
export function writeReport(
  cwd: string,
  env: Environment,
  format: ReportFormat,
  output: string | undefined,
): string {
  const text = renderReport(cwd, env, format);
  const named = output === undefined ? placeOf(cwd, env).buildDirectory : path.resolve(cwd, output);
  try {
    const isFolder =
      output?.endsWith('/') || fs.statSync(named, { throwIfNoEntry: false })?.isDirectory();
    const file = isFolder ? path.join(named, FORMATS[format].name) : named;
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
    return file;
  } catch (error) {
    return fail('report-file', `cannot write ${named}: ${messageOf(error)}`, {
      remedy: 'Give -o a file that you can write.',
    });
  }
}
