// Times the report of a large build in Chromium. Usage: node bench/report.mjs [TASKS]
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { analyse } from '../dist/report/analysis.js';
import { reportPage } from '../dist/report/html.js';
import { launchBrowser } from '../test/report/browser.js';
import { largeBuild, recordOf } from '../test/report/builds.js';

const ROUNDS = 5;
const count = Number(process.argv[2] ?? 5000);
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-bench-'));
const file = path.join(folder, 'report.html');
const record = recordOf(folder, largeBuild(count));
const browser = await launchBrowser();
const page = await browser.newPage();
const painted = () =>
  page.evaluate('new Promise((done) => requestAnimationFrame(() => setTimeout(done)))');
const inPage = (code) => () => page.evaluate(code).then(painted);

const steps = {
  'write the page': () => fs.writeFileSync(file, reportPage(analyse(record, folder))),
  'open it': () => page.goto(pathToFileURL(file).href).then(painted),
  search: inPage(
    "Object.assign(document.querySelector('input'), { value: 'step3' }).dispatchEvent(new Event('input'))",
  ),
  'choose a task': inPage("document.querySelector('.matches button').click()"),
  'zoom in': inPage("document.querySelector('#timeline button').click()"),
};
const times = Object.fromEntries(Object.keys(steps).map((name) => [name, []]));
for (let round = 0; round < ROUNDS; round += 1) {
  for (const [name, step] of Object.entries(steps)) {
    const startedAt = performance.now();
    await step();
    times[name].push(performance.now() - startedAt);
  }
}
console.log(
  `${count} tasks, ${Math.round(fs.statSync(file).size / 1024)} KiB; medians of ${ROUNDS}`,
);
for (const [name, all] of Object.entries(times))
  console.log(`${name}: ${Math.round(all.sort((a, b) => a - b)[ROUNDS >> 1])} ms`);
await browser.close();
fs.rmSync(folder, { recursive: true });
