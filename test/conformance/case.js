// Plays the steps of one case, with Bakebox or any other program that takes BitBake's command line.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Rig } from '../support/rig.js';

const NOT_A_FILE = /^(steps|expected( .*)?|@.*)$/;
const LONGEST_RUN_MS = 300_000;

export function sectionsOf(file) {
  const parts = fs.readFileSync(file, 'utf8').split(/^-- (.+) --\n/m);
  const sections = new Map();
  for (let index = 1; index < parts.length; index += 2)
    sections.set(parts[index], parts[index + 1]);
  return sections;
}

/** Each public method is one kind of step, and gives its lines of the transcript. */
class Steps {
  #rig;
  #command;
  #sections;
  output = '';

  constructor(rig, command, sections) {
    this.#rig = rig;
    this.#command = command;
    this.#sections = sections;
  }

  #run([program, ...args]) {
    const options = {
      cwd: this.#rig.root,
      env: this.#rig.env,
      timeout: LONGEST_RUN_MS,
      maxBuffer: 1 << 28,
    };
    return new Promise((resolve, reject) =>
      execFile(program, args, options, (error, stdout, stderr) => {
        this.output = stdout + stderr;
        if (error && !(error.code < 126 && error.code > 0)) reject(error);
        else resolve({ ok: !error, stdout });
      }),
    );
  }

  #taskRuns() {
    const runs = new Map();
    for (const file of fs
      .readdirSync(this.#rig.root, { recursive: true })
      .filter((name) => name.endsWith('/log.task_order'))) {
      const recipe = path.basename(path.dirname(path.dirname(file)));
      for (const [, task] of this.#rig.read(file).matchAll(/(do_\S+) \(/g))
        runs.set(`${recipe}:${task}`, (runs.get(`${recipe}:${task}`) ?? 0) + 1);
    }
    return runs;
  }

  async vars(recipe, ...names) {
    const { ok, stdout } = await this.#run([
      ...this.#command,
      '-e',
      ...(recipe === '-' ? [] : [recipe]),
    ]);
    if (!ok) return ['failed'];
    const lines = new Map();
    for (const [line, name] of stdout.matchAll(/^(?:export )?([^\s=#]+)="(?:.* \\\n)*.*"$/gm))
      lines.set(name, line);
    return names.map((name) => lines.get(name) ?? `${name} is unset`);
  }

  async graph(...args) {
    if (!(await this.#run([...this.#command, '-g', ...args])).ok) return ['failed'];
    const dot = this.#rig.read('task-depends.dot');
    const nodes = [...dot.matchAll(/^"([^"]+)" \[label="[^\\]*\\n([^\\]*)\\n/gm)].map(
      ([, task, version]) => `${task} ${version}`,
    );
    const edges = [...dot.matchAll(/^"([^"]+)" -> "([^"]+)"/gm)].map(
      ([, from, to]) => `${from} -> ${to}`,
    );
    return [...new Set([...nodes.sort(), ...edges.sort()])];
  }

  async build(...args) {
    const before = this.#taskRuns();
    const { ok } = await this.#run([...this.#command, ...args]);
    const ran = [...this.#taskRuns()].filter(([task, count]) => count > (before.get(task) ?? 0));
    return [ok ? 'ok' : 'failed', ...ran.map(([task]) => `ran ${task}`).sort()];
  }

  async hashes(...args) {
    const stamps = this.#rig.path('tmp/stamps');
    this.#rig.remove(stamps);
    if (!(await this.#run([...this.#command, '-S', 'none', ...args])).ok) return ['failed'];
    return fs
      .readdirSync(stamps, { recursive: true })
      .filter((name) => name.includes('.sigdata.'))
      .map((name) => name.replace('.sigdata.', ' '))
      .sort();
  }

  says(...words) {
    return words.map((word) => `${word}: ${this.output.includes(word) ? 'yes' : 'no'}`);
  }

  show(name) {
    return [this.#rig.exists(name) ? this.#rig.read(name).trimEnd() : 'no such file'];
  }

  put(name, section) {
    this.#rig.write({ [name]: this.#sections.get(section) });
    return [];
  }

  env(name, ...words) {
    this.#rig.env[name] = words.join(' ');
    return [];
  }

  /** In the C locale, which sorts the same on every machine. */
  async sh(...words) {
    const { ok, stdout } = await this.#run(['env', 'LC_ALL=C', 'sh', '-ec', words.join(' ')]);
    return [stdout.trimEnd(), ok ? '' : 'failed'].filter(Boolean);
  }
}

/**
 * `command` is the program and its first arguments. Gives the transcript, the recorded one, and the
 * last command's output.
 */
export async function play(t, file, command, { executor, env, series, section = 'expected' } = {}) {
  const sections = sectionsOf(file);
  const files = Object.fromEntries([...sections].filter(([name]) => !NOT_A_FILE.test(name)));
  const dialect = path.basename(file).startsWith('legacy-') ? 'legacy' : 'modern';
  const rig = Rig.buildDirectory(t, files, {
    dialect,
    series,
    executor,
    env: { LANG: 'en_US.UTF-8', ...env },
  });
  const steps = new Steps(rig, command, sections);
  const lines = [];
  for (const step of sections.get('steps').split('\n').filter(Boolean)) {
    const [verb, ...args] = step.split(' ');
    lines.push(`> ${step}`, ...(await steps[verb](...args)));
  }
  const actual = `${lines.join('\n').replaceAll(rig.root, '<root>')}\n`;
  return { actual, expected: sections.get(section), output: steps.output };
}

export function record(file, transcript, section = 'expected') {
  const header = `-- ${section} --\n`;
  const [before, after = ''] = fs.readFileSync(file, 'utf8').split(header);
  const next = after.search(/^-- .+ --$/m);
  fs.writeFileSync(file, before + header + transcript + (next < 0 ? '' : after.slice(next)));
}

// A case spends part of its time waiting for the engine, so one more lane than there are cores
// keeps them all busy.
let freeLanes = os.availableParallelism() + 1;
const waiting = [];

export async function inLane(work) {
  if (freeLanes > 0) freeLanes -= 1;
  else await new Promise((resolve) => waiting.push(resolve));
  try {
    return await work();
  } finally {
    if (waiting.length > 0) waiting.shift()();
    else freeLanes += 1;
  }
}
