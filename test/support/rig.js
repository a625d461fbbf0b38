// Runs the real CLI on a project in a temporary folder.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { engineEnv, hasDocker, hasSandbox } from './engine.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = path.join(ROOT, 'bin/run.js');
const BASE = path.join(ROOT, 'test/conformance/base');
const SERIES = { modern: 'wrynose', legacy: 'dunfell' };
const BEFORE_RENAMING = ['dunfell', 'gatesgarth', 'hardknott', 'honister'];

/**
 * For tests of the engine that do not care where tasks run: the sandbox starts several times
 * faster.
 */
export const quickExecutor = hasSandbox || !hasDocker ? 'sandbox' : 'docker';

export class Rig {
  /**
   * `files` maps paths in the project to their content. Options: `executor`, `env`, `name` for the
   * project's folder, and `through` for a command to start the CLI with. Everything is removed when
   * the test ends.
   */
  constructor(
    t,
    files = {},
    { executor = quickExecutor, env = {}, name = 'project', through = [] } = {},
  ) {
    this.command = [...through, process.execPath, CLI];
    this.top = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-test-')));
    this.root = path.join(this.top, name);
    this.cache = path.join(this.top, 'cache');
    this.env = {
      PATH: process.env.PATH,
      HOME: os.homedir(),
      ...engineEnv,
      BAKEBOX_EXECUTOR: executor,
      BAKEBOX_CACHE_DIR: this.cache,
      ...env,
    };
    fs.mkdirSync(this.root, { recursive: true });
    this.write(files);
    t.teardown(() => fs.rmSync(this.top, { recursive: true, force: true, maxRetries: 5 }));
  }

  /** A bakebox.yaml project with the built-in layer and one plain layer, `recipes/`. */
  static project(t, files = {}, options = {}) {
    const rig = new Rig(
      t,
      { 'bakebox.yaml': 'version: 1\nlayers: [./recipes]\n', ...files },
      options,
    );
    fs.mkdirSync(rig.path('recipes'), { recursive: true });
    return rig;
  }

  /**
   * A BitBake build directory with the conformance cases' small core layer, `meta/`. Options:
   * `dialect`, or `series` for a particular release.
   */
  static buildDirectory(
    t,
    files = {},
    { dialect = 'modern', series = SERIES[dialect], ...options } = {},
  ) {
    const words = {
      SERIES: series,
      HASH_IGNORE: BEFORE_RENAMING.includes(series)
        ? 'BB_HASHBASE_WHITELIST'
        : 'BB_BASEHASH_IGNORE_VARS',
    };
    const base = fs
      .readdirSync(BASE, { recursive: true })
      .filter((name) => fs.statSync(path.join(BASE, name)).isFile())
      .map((name) => [name, fs.readFileSync(path.join(BASE, name), 'utf8')]);
    const fill = (text) =>
      typeof text === 'string'
        ? text.replace(/@(SERIES|HASH_IGNORE)@/g, (_, key) => words[key])
        : text;
    return new Rig(
      t,
      Object.fromEntries(
        [...base, ...Object.entries(files)].map(([name, text]) => [name, fill(text)]),
      ),
      options,
    );
  }

  path(name) {
    return path.resolve(this.root, name);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
      fs.writeFileSync(this.path(name), content);
    }
  }

  append(name, text) {
    fs.appendFileSync(this.path(name), text);
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }

  /**
   * Starts the CLI. `finished` gives `{code, stdout, stderr, output}`; `printed(pattern)` waits for
   * output.
   */
  start(args, { env, cwd = '.', ...options } = {}) {
    const [program, ...words] = [...this.command, ...args];
    const child = spawn(program, words, {
      cwd: this.path(cwd),
      env: { ...this.env, ...env },
      ...options,
    });
    const seen = { stdout: '', stderr: '', output: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        seen[name] += text;
        seen.output += text;
        child.emit('printed');
      });
    }
    const finished = new Promise((resolve) =>
      child.on('close', (code, signal) => resolve({ code: code ?? signal, ...seen })),
    );
    const printed = (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => pattern.test(seen.output) && resolve();
        child.on('printed', check);
        check();
        finished.then(() =>
          reject(new Error(`it ended without printing ${pattern}:\n${seen.output}`)),
        );
      });
    return { child, finished, printed };
  }

  run(...args) {
    return this.start(args).finished;
  }

  /** Like `run`, but throws with the output unless it succeeds. */
  async succeed(...args) {
    const result = await this.run(...args);
    if (result.code !== 0)
      throw new Error(`bakebox ${args.join(' ')} ended with ${result.code}:\n${result.output}`);
    return result;
  }

  /**
   * `build --json`. Adds `ran`, `restored` and `failed`, each a sorted list of `recipe:do_task`,
   * and `task(label)`.
   */
  async build(...args) {
    const result = await this.run('build', '--json', ...args);
    const { ok, tasks } = JSON.parse(result.stdout);
    const labelOf = ({ recipe, task }) => `${recipe}:${task}`;
    const having = (status) =>
      tasks
        .filter((task) => task.status === status)
        .map(labelOf)
        .sort();
    const task = (label) => tasks.find((each) => labelOf(each) === label);
    return {
      ...result,
      ok,
      tasks,
      task,
      ran: having('ran'),
      restored: having('restored'),
      failed: having('failed'),
    };
  }

  /** The value of a variable in a recipe, or with no recipe in the configuration. */
  async value(name, recipe) {
    return (
      await this.succeed('getvar', '--value', ...(recipe ? ['-r', recipe] : []), name)
    ).stdout.replace(/\n$/, '');
  }
}
