import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { analyse } from '../../dist/report/analysis.js';
import { reportPage } from '../../dist/report/html.js';
import { graphSvg } from '../../dist/report/svg.js';
import { programTest } from '../support/engine.js';
import { launchBrowser } from './browser.js';
import { eventsOf, HOSTILE, largeBuild, recordOf, temporaryFolder } from './builds.js';

const browserTest = programTest('chromium').serial;
const SHOWN = '</script><img src=x onerror="window.hacked=1">]]>&amp;\\x1b]0;title\\x07\\x9b2J';
let tab;

test.after.always(() => tab?.context().browser().close());

/** When the test ends, the page must have loaded nothing else and raised no error. */
async function open(t, name, text) {
  const file = path.join(temporaryFolder(t), name);
  fs.writeFileSync(file, text);
  tab ??= await (await launchBrowser()).newPage();
  const problems = [];
  await tab.removeAllListeners();
  tab
    .on('pageerror', (error) => problems.push(error.message))
    .on('console', (message) => problems.push(message.text()));
  tab.on(
    'request',
    (request) => request.url() === pathToFileURL(file).href || problems.push(request.url()),
  );
  await tab.goto(pathToFileURL(file).href);
  return problems;
}

const openReport = (t, events) =>
  open(t, 'report.html', reportPage(analyse(recordOf(temporaryFolder(t), events), '/project')));
const texts = (selector) => tab.locator(selector).allTextContents();

browserTest(
  'the report shows every part of a build, and what recipes and tasks wrote stays text',
  async (t) => {
    const log = path.join(temporaryFolder(t), 'log.do_compile');
    fs.writeFileSync(log, `\x1b[31mfirst\x1b[0m\n${HOSTILE}\n`);
    const position = { file: '/project/lib.bb', line: 3 };
    const edit = (task) => ({
      kind: 'function',
      name: 'helper',
      change: 'changed',
      diff: `+${HOSTILE}`,
      position,
      task,
    });
    const problems = await openReport(t, [
      { type: 'message', level: 'warning', diagnostic: { code: 'metadata', message: HOSTILE } },
      ...eventsOf(
        [
          ['zlib:do_install', 'restored', [], { startMs: 0, durationMs: 500, savedMs: 65_000 }],
          ['lib:do_fetch', 'current', []],
          [
            'lib:do_compile',
            'ran',
            [0, 1],
            { startMs: 500, durationMs: 4000, node: 'worker-1', causes: [edit('lib:do_compile')] },
          ],
          [
            'docs:do_compile',
            'ran',
            [],
            { startMs: 100, durationMs: 1000, causes: [edit('docs:do_compile')] },
          ],
          [
            `${HOSTILE}:do_compile`,
            'failed',
            [2, 3],
            {
              startMs: 4500,
              durationMs: 2000,
              reason: HOSTILE,
              log,
              error: { code: 'task', message: HOSTILE },
            },
          ],
        ],
        7000,
      ),
    ]);
    await tab.waitForSelector('.bar');
    t.is(await tab.title(), `Build failed: ${SHOWN}`);
    t.deepEqual(await texts('.tile b'), ['7.0 s', '6.5 s', '2', '1', '1', '1', '1 min 5 s']);
    t.deepEqual(await texts('#failures pre'), [SHOWN, `first\n${SHOWN}\n`]);
    t.deepEqual(await texts('#messages pre'), [SHOWN]);
    t.deepEqual(await texts('#critical .link'), [
      'zlib:do_install',
      'lib:do_compile',
      `${SHOWN}:do_compile`,
    ]);
    t.deepEqual(await texts('#cache .row > *'), ['zlib', '1 restored', '1 min 5 s']);
    t.deepEqual(await texts('.lanes div'), ['here', 'here', 'worker-1']);

    t.deepEqual(await texts('#reasons summary'), [
      '2 tasksfunction helper changed (lib.bb:3)',
      `1 task${SHOWN}`,
    ]);
    await tab.click('#reasons summary');
    t.is(await tab.textContent('#reasons pre'), `    +${SHOWN}`);

    const [long, short] = await Promise.all(
      ['lib', 'docs'].map((name) => tab.locator(`.bar[title^=${name}]`).boundingBox()),
    );
    t.is(Math.round(long.width / short.width), 4);
    await tab.click('.bar[title^="lib:do_compile on worker-1"]');
    t.deepEqual(await texts('.node.focus'), ['lib:do_compile']);
    t.deepEqual(await texts('.details .link'), [
      'zlib:do_install',
      'lib:do_fetch',
      `${SHOWN}:do_compile`,
    ]);

    await tab.fill('input', 'COMPILE failed');
    await tab.press('input', 'Enter');
    t.deepEqual(
      [await texts('.matches .link'), await texts('.node.focus')],
      Array(2).fill([`${SHOWN}:do_compile`]),
    );
    t.is(await tab.locator('img').count(), 0);
    t.is(await tab.evaluate('window.hacked'), undefined);
    t.deepEqual(problems, []);
  },
);

browserTest('a report of 5,000 tasks makes few elements, and any task can be found', async (t) => {
  const problems = await openReport(t, largeBuild(5000));
  await tab.waitForSelector('.bar', { state: 'attached' });
  t.is(await tab.locator('.bar').count(), 5000);
  t.true((await tab.locator('*').count()) < 7000);
  await tab.fill('input', 'recipe432:do_step3');
  await tab.press('input', 'Enter');
  t.deepEqual(await texts('.node.focus'), ['recipe432:do_step3']);
  t.true((await texts('.node')).includes('recipe216:do_step9'));
  t.true((await tab.locator('.node').count()) <= 60);
  await tab.click('text=Zoom in', { clickCount: 3 });
  t.true((await tab.locator('.bar').count()) < 1000);
  t.deepEqual(problems, []);
});

browserTest('a graph is an SVG whose labels are text and fit their boxes', async (t) => {
  const labels = ['a:do_fetch', `${HOSTILE}:do_compile`, 'b:do_build'];
  const nodes = labels.map((label, at) => ({ label, dependencies: [...Array(at).keys()] }));
  const problems = await open(t, 'graph.svg', await graphSvg(nodes, false));
  const drawn = await tab
    .locator('text')
    .evaluateAll((all) =>
      all.map((text) => [
        text.textContent,
        text.getBBox().width < text.previousSibling.getBBox().width,
      ]),
    );
  t.deepEqual(drawn, [
    ['a:do_fetch', true],
    [`${SHOWN}:do_compile`, true],
    ['b:do_build', true],
  ]);
  t.is(await tab.locator('g > path').count(), 3);
  t.deepEqual(problems, []);
});
