import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../common/diagnostic.js';
import { readBuildRecord } from './build-record.js';
import { analyse } from './analysis.js';
import { reportPage } from './html.js';
import { placeOf } from '../api/place.js';
import { chromeTrace } from './trace.js';
import type { ProjectLocation } from '../common/settings.js';

const FORMATS = {
  html: { render: reportPage, name: 'report.html' },
  trace: { render: chromeTrace, name: 'trace.json' },
};

export type ReportFormat = keyof typeof FORMATS;

/** The last build that did work, as a page or as a trace. */
export function renderReport(location: ProjectLocation, format: ReportFormat): string {
  const { state, root } = placeOf(location);
  return FORMATS[format].render(analyse(readBuildRecord(state), root));
}

/** Gives the file, which by default is in the build directory. */
export function writeReport(
  location: ProjectLocation,
  format: ReportFormat,
  output: string | undefined,
): string {
  const text = renderReport(location, format);
  const named =
    output === undefined ? placeOf(location).buildDirectory : path.resolve(location.cwd, output);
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
