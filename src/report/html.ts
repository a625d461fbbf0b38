import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from '../common/paths.js';
import { inertJson, markupText } from '../common/wording.js';
import type { ReportData } from './data.js';

const asset = (name: string): string =>
  fs.readFileSync(path.join(PACKAGE_ROOT, 'dist/report/page', name), 'utf8');
const allowed = (text: string): string =>
  `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** One page that loads nothing else. Its policy lets no script run but its own. */
export function reportPage(data: ReportData): string {
  const [script, style] = [asset('main.js'), asset('style.css')];
  const policy = `default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<title>Build ${markupText(`${data.outcome}: ${data.targets.slice(0, 3).join(', ')}`)}</title>
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="data">${inertJson(data)}</script>
<script>${script}</script>
</body>
</html>
`;
}
