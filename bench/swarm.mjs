// What a Swarm job costs, and two nodes against one. It sets up a Swarm of its own, as the tests
// do, and so needs root. Usage: node bench/swarm.mjs [--recipes 6] [--wait 15] The tasks wait
// rather than compute, since the nodes share this machine's processors. Each node holds one job at
// a time.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { Cluster } from '../test/swarm/cluster.js';

const GOAL = 1.7;
const CHAIN = 5;
const CLI = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const { values } = parseArgs({
  options: { recipes: { type: 'string', default: '6' }, wait: { type: 'string', default: '15' } },
});
const [recipes, wait] = [values.recipes, values.wait].map(Number);
const cluster = await Cluster.start(2);
let builds = 0;

/** Builds recipes that no cache has seen. Gives the seconds of the whole command, and its tasks. */
async function timeBuild(
  count,
  { executor = 'swarm', env = {}, command = 'true', more = () => '' },
) {
  builds += 1;
  const recipe = (index) => `${more(index)}
do_compile() {
    ${command}
}
do_install() {
    echo ${builds} > \${D}/\${PN}
}
`;
  const cwd = path.join(cluster.directory, `project${builds}`);
  fs.mkdirSync(path.join(cwd, 'recipes'), { recursive: true });
  fs.writeFileSync(path.join(cwd, 'bakebox.yaml'), 'version: 1\nlayers: [./recipes]\n');
  for (let index = 0; index < count; index += 1)
    fs.writeFileSync(path.join(cwd, `recipes/r${index}.bb`), recipe(index));
  const [program, ...args] = [
    ...cluster.manager.enter,
    process.execPath,
    CLI,
    'build',
    '--json',
    'world',
  ];
  const own = {
    PATH: process.env.PATH,
    BAKEBOX_EXECUTOR: executor,
    BAKEBOX_CACHE_DIR: path.join(cluster.directory, 'cache'),
  };
  const startedAt = performance.now();
  const { stdout } = await promisify(execFile)(program, args, {
    cwd,
    env: { ...own, ...cluster.env, ...env },
  });
  const { tasks } = JSON.parse(stdout);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    tasks: tasks.filter(({ status }) => status === 'ran'),
  };
}

/**
 * In a chain nothing overlaps, so the time from the end of one recipe to the end of the next is
 * what each one takes.
 */
async function timeRecipe(executor) {
  const { tasks } = await timeBuild(CHAIN + 1, {
    executor,
    more: (index) => (index > 0 ? `DEPENDS = "r${index - 1}"` : ''),
  });
  const ends = tasks
    .filter(({ task }) => task === 'do_populate_sysroot')
    .map((task) => task.startedAt + task.durationMs);
  return (Math.max(...ends) - Math.min(...ends)) / 1000 / CHAIN;
}

const show = (title, seconds) =>
  console.log(`${title.padEnd(64)}${seconds.toFixed(2).padStart(8)} s`);
try {
  const pinned = (index) => `BAKEBOX_SWARM_CONSTRAINTS = "node.labels.name==node${index + 1}"`;
  show(
    'first build of 2 recipes, with pushing and pulling the images',
    (await timeBuild(2, { more: pinned })).seconds,
  );
  const [local, remote] = [await timeRecipe('docker'), await timeRecipe('swarm')];
  show('a recipe of 7 trivial tasks, on the client', local);
  show('the same as a job', remote);
  show('cost of a job', remote - local);
  const command = `sleep ${wait}`;
  const one = await timeBuild(recipes, {
    command,
    env: { BAKEBOX_SWARM_CONSTRAINTS: 'node.labels.name==node2' },
  });
  const two = await timeBuild(recipes, { command });
  show(`${recipes} recipes that wait ${wait} s, on one node`, one.seconds);
  show(`the same on ${new Set(two.tasks.map(({ node }) => node)).size} nodes`, two.seconds);
  console.log(`speed-up: ${(one.seconds / two.seconds).toFixed(2)} (goal: ${GOAL})`);
  if (one.seconds / two.seconds < GOAL) process.exitCode = 1;
} finally {
  await cluster.stop();
}
