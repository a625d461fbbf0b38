// The cost of a trivial task with the built-in layer, against `docker run` for each task. Usage:
// node bench/tasks.mjs [--recipes 50] [--jobs CORES] [--rounds 3] Bakebox's figure is a whole first
// build, from starting Node to removing the last container, over the tasks that ran.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { LockFile } from '../dist/container/lock-file.js';
import { ImageResolver } from '../dist/container/docker/image-resolver.js';
import { connectEngine } from '../dist/container/docker/engine.js';

const GOAL = 1 / 5;
/** Each `docker run` costs the same, so a sample will do. */
const DOCKER_RUNS = 40;
const CLI = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const { values } = parseArgs({
  options: {
    recipes: { type: 'string', default: '50' },
    jobs: { type: 'string', default: String(os.availableParallelism()) },
    rounds: { type: 'string', default: '3' },
  },
});
const [recipes, jobs, rounds] = [values.recipes, values.jobs, values.rounds].map(Number);
const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-bench-'));
const run = (program, args, options) =>
  promisify(execFile)(program, args, { maxBuffer: Infinity, ...options });

function writeProject(directory) {
  const files = {
    'bakebox.yaml': `version: 1\nlayers: [./recipes]\nvars: { BB_NUMBER_THREADS: ${jobs} }\n`,
    'recipes/files/input': 'text\n',
  };
  for (let index = 0; index < recipes; index += 1) {
    files[`recipes/r${index}.bb`] = `SRC_URI = "file://input"
DEPENDS = "${index > 0 ? `r${(index - 1) >> 1}` : ''}"
do_compile() {
    cp input output
}
do_install() {
    cp output \${D}/\${PN}
}
`;
  }
  fs.mkdirSync(path.join(directory, 'recipes/files'), { recursive: true });
  for (const [name, text] of Object.entries(files))
    fs.writeFileSync(path.join(directory, name), text);
}

async function timeBakebox(cwd) {
  writeProject(cwd);
  const env = { ...process.env, BAKEBOX_CACHE_DIR: path.join(cwd, 'cache') };
  const start = performance.now();
  const { stdout } = await run(
    process.execPath,
    [CLI, 'build', '--json', '--executor', 'docker', 'world'],
    { cwd, env },
  );
  const elapsed = performance.now() - start;
  const tasks = JSON.parse(stdout).tasks.filter(({ status }) => status === 'ran').length;
  return { tasks, each: elapsed / tasks };
}

/**
 * As many at a time as Bakebox runs tasks, each with a work directory and no network. None waits
 * for another.
 */
async function timeDockerRun(directory, image) {
  const args = [
    'run',
    '--rm',
    '--network',
    'none',
    '--volume',
    `${directory}:/work`,
    image,
    'sh',
    '-c',
    ':',
  ];
  let left = DOCKER_RUNS;
  const start = performance.now();
  await Promise.all(
    Array.from({ length: jobs }, async () => {
      while (left-- > 0) await run('docker', args);
    }),
  );
  return (performance.now() - start) / DOCKER_RUNS;
}

/** Builds it if need be, so that no round pays for that. */
async function defaultImage() {
  const lock = await LockFile.open(path.join(root, 'bakebox.lock'));
  const images = new ImageResolver(await connectEngine(process.env), {
    env: process.env,
    cacheDir: root,
    lock,
    emit: () => {},
  });
  const { id } = await images.local('default');
  await images.close();
  return id;
}

try {
  const image = await defaultImage();
  const ratios = [];
  console.log(
    `${recipes} recipes, ${jobs} tasks at a time, ${os.availableParallelism()} cores (${os.cpus()[0].model})`,
  );
  for (let round = 1; round <= rounds; round += 1) {
    const directory = path.join(root, String(round));
    const { tasks, each } = await timeBakebox(directory);
    const docker = await timeDockerRun(directory, image);
    ratios.push(each / docker);
    console.log(
      `${tasks} tasks: Bakebox ${each.toFixed(0)} ms each, docker run ${docker.toFixed(0)} ms each`,
    );
  }
  const ratio = ratios.sort((a, b) => a - b)[ratios.length >> 1];
  console.log(`median ratio 1/${(1 / ratio).toFixed(1)}; the goal is 1/${1 / GOAL} or less`);
  process.exitCode = ratio <= GOAL ? 0 : 1;
} finally {
  fs.rmSync(root, { recursive: true, force: true });
}
