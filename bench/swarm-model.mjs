// The speed-up to expect of a Swarm, from a recorded build. The model is stated in docs/swarm.md.
// Usage: node bench/swarm-model.mjs BUILD_DIRECTORY [--job-cost 2] [--client-cost 0.1] [--slots 1]
// [--nodes 1,10,100]
//          [--mbytes 0] [--link 100] [--scale 1]
// The record must be of a first build on one machine. Times are in seconds. --mbytes is what each
// job moves over the client's link, and --link that link's MB/s. --scale multiplies the recorded
// times of tasks, to ask about larger recipes.
import path from 'node:path';
import { parseArgs } from 'node:util';
import { readBuildRecord } from '../dist/report/build-record.js';

const DEFAULTS = {
  'job-cost': '2',
  'client-cost': '0.1',
  slots: '1',
  nodes: '1,10,100',
  mbytes: '0',
  link: '100',
  scale: '1',
};
const {
  values,
  positionals: [directory = 'build'],
} = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(
    Object.entries(DEFAULTS).map(([name, text]) => [name, { type: 'string', default: text }]),
  ),
});
const [jobCost, slots, scale] = [values['job-cost'], values.slots, values.scale].map(Number);
const clientCost = Number(values['client-cost']) + Number(values.mbytes) / Number(values.link);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/**
 * One job for each recipe, dependencies first. What a [noexec] target waits for does not hold a job
 * up.
 */
function jobsOf({ tasks }) {
  const jobs = new Map();
  const recipeOf = ({ label }) => label.replace(/:[^:]*$/, '');
  const leadsToWork = new Set();
  for (const task of tasks.toReversed())
    if (!task.noexec || leadsToWork.has(task))
      for (const at of task.dependencies) leadsToWork.add(tasks[at]);
  for (const task of tasks.filter((each) => !each.noexec || leadsToWork.has(each))) {
    const job = jobs.get(recipeOf(task)) ?? { work: 0, after: new Set(), before: new Set() };
    jobs.set(recipeOf(task), job);
    if (task.status === 'ran') job.work += (scale * task.durationMs) / 1000;
    for (const other of task.dependencies
      .map((at) => jobs.get(recipeOf(tasks[at])))
      .filter((each) => each && each !== job)) {
      job.after.add(other);
      other.before.add(job);
    }
  }
  return [...jobs.values()];
}

/** For each job, the longest chain that starts with it. */
function chainsOf(jobs, cost) {
  const chains = new Map();
  const chainOf = (job) => {
    if (!chains.has(job))
      chains.set(job, 0).set(job, job.work + cost + Math.max(0, ...[...job.before].map(chainOf)));
    return chains.get(job);
  };
  jobs.forEach(chainOf);
  return chains;
}

/**
 * The longest chain goes first. A job holds a slot for its work and `cost`, and then the client for
 * `serial`.
 */
function simulate(jobs, places, cost, serial) {
  const chains = chainsOf(jobs, cost);
  const waiting = jobs.toSorted((a, b) => chains.get(b) - chains.get(a));
  const [running, doneAt] = [new Map(), new Map()];
  let clientFreeAt = 0;
  for (let now = 0; waiting.length + running.size > 0;) {
    for (const [job] of [...running].filter(([, end]) => end <= now)) {
      running.delete(job);
      doneAt.set(job, (clientFreeAt = Math.max(clientFreeAt, now) + serial));
    }
    const ready = waiting.filter((job) =>
      [...job.after].every((other) => doneAt.get(other) <= now),
    );
    for (const job of ready.slice(0, places - running.size)) {
      waiting.splice(waiting.indexOf(job), 1);
      running.set(job, now + cost + job.work);
    }
    now = Math.min(...running.values(), ...[...doneAt.values()].filter((time) => time > now));
    if (now === Infinity && waiting.length > 0)
      throw new Error('recipes wait for each other in turn, which the model does not cover');
  }
  return clientFreeAt;
}

const jobs = jobsOf(readBuildRecord(path.join(directory, '.bakebox')));
const work = sum(jobs.map((job) => job.work));
const alone = simulate(jobs, slots, 0, 0);
const chain = Math.max(...chainsOf(jobs, 0).values());
console.log(
  `${jobs.length} jobs, ${work.toFixed(0)} s of work, ${chain.toFixed(0)} s in the longest chain`,
);
console.log(
  `one machine with no Swarm: ${alone.toFixed(0)} s\n\n| nodes | time | speed-up | limited by |\n|---|---|---|---|`,
);
for (const nodes of values.nodes.split(',').map(Number)) {
  const time = simulate(jobs, nodes * slots, jobCost, clientCost);
  const bounds = {
    'the number of nodes': (work + jobs.length * jobCost) / (nodes * slots),
    'the longest chain': Math.max(...chainsOf(jobs, jobCost + clientCost).values()),
    'the client': jobs.length * clientCost,
  };
  const [[limit]] = Object.entries(bounds).sort((a, b) => b[1] - a[1]);
  console.log(`| ${nodes} | ${time.toFixed(0)} s | ${(alone / time).toFixed(1)} | ${limit} |`);
}
