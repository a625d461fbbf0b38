// Builds that never ran, as the events that they would have sent.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { splitLabel } from '../../dist/common/wording.js';
import { readBuildRecord } from '../../dist/report/build-record.js';
import { Recorder } from '../../dist/report/recorder.js';

export const HOSTILE =
  '</script><img src=x onerror="window.hacked=1">]]>&amp;\x1b]0;title\x07\x9b2J';

export function temporaryFolder(t) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-report-'));
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function result(label, status, more = {}) {
  const [recipe, task] = splitLabel(label);
  return {
    recipe,
    task,
    status,
    reason: 'it is new',
    file: `/project/${recipe}.bb`,
    signature: '0',
    ...more,
  };
}

/** Each task is `[label, status, dependencies, {startMs, ...more of its result}]`. */
export function eventsOf(tasks, durationMs) {
  const origin = Date.now() - durationMs;
  const results = tasks.map(([label, status, , { startMs, ...more } = {}]) =>
    result(label, status, startMs === undefined ? more : { ...more, startedAt: origin + startMs }),
  );
  const worked = tasks.flatMap(([task], at) =>
    results[at].startedAt === undefined
      ? []
      : [
          {
            type: 'task-started',
            task,
            restoring: results[at].status === 'restored',
            reason: results[at].reason,
          },
          { type: 'task-finished', task, result: results[at] },
        ],
  );
  const ok = results.every(({ status }) => status !== 'failed');
  return [
    {
      type: 'planned',
      slots: 8,
      tasks: tasks.map(([task, , dependencies]) => ({ task, dependencies, noexec: false })),
    },
    ...worked,
    { type: 'build-finished', result: { ok, tasks: results }, dryRun: false, durationMs },
  ];
}

export function recordOf(folder, events) {
  const recorder = new Recorder(folder, ({ diagnostic }) => {
    throw new Error(diagnostic.message);
  });
  for (const event of events) recorder.onEvent(event);
  return readBuildRecord(folder);
}

/** Recipes of ten tasks, on eight slots. Each recipe needs up to twenty earlier ones. */
export function largeBuild(count) {
  const tasks = [];
  const ends = [];
  const slots = Array(8).fill(0);
  for (let at = 0; at < count; at += 1) {
    const [recipe, step] = [Math.floor(at / 10), at % 10];
    const others =
      step === 3 && recipe > 0
        ? Array.from({ length: 20 }, (_, n) => Math.floor(recipe / (n + 2)) * 10 + 9)
        : [];
    const dependencies = [...new Set([...(step > 0 ? [at - 1] : []), ...others])];
    const slot = slots.indexOf(Math.min(...slots));
    const [startMs, durationMs] = [
      Math.max(slots[slot], ...dependencies.map((other) => ends[other])),
      50 + ((at * 7919) % 3000),
    ];
    ends[at] = slots[slot] = startMs + durationMs;
    const reason = `recipe${recipe} changed`;
    tasks.push([
      `recipe${recipe}:do_step${step}`,
      'ran',
      dependencies,
      { startMs, durationMs, reason },
    ]);
  }
  return eventsOf(tasks, Math.max(...slots));
}
