// Real git repositories, and projects that are settled in this process.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Runtime } from '../../dist/engine/runtime.js';
import { Aliases } from '../../dist/project/aliases.js';
import { findProject } from '../../dist/project/project.js';
import { settleProject } from '../../dist/project/settle.js';
import { Rig } from '../support/rig.js';

export function git(directory, ...args) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@localhost'];
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null' };
  return execFileSync('git', [...identity, ...args], {
    cwd: directory,
    env,
    encoding: 'utf8',
  }).trim();
}

export const layerConf = (name) =>
  [
    'BBPATH .= ":${LAYERDIR}"',
    'BBFILES += "${LAYERDIR}/*.bb"',
    `BBFILE_COLLECTIONS += "${name}"`,
    `BBFILE_PATTERN_${name} = "^\${LAYERDIR_RE}/"`,
    '',
  ].join('\n');

export const HEADER = 'header: { version: 14 }\n';

/** A patch that replaces the one line of a file. */
export const patchOf = (file, from, to) =>
  `--- a/${file}\n+++ b/${file}\n@@ -1 +1 @@\n-${from}\n+${to}\n`;

export class ProjectRig extends Rig {
  /**
   * Commits files to a repository beside the project, which is made if need be. Gives the commit.
   */
  publish(name, files) {
    const directory = this.upstream(name);
    this.write(
      Object.fromEntries(
        Object.entries(files).map(([file, text]) => [path.join(directory, file), text]),
      ),
    );
    if (!fs.existsSync(path.join(directory, '.git'))) git(directory, 'init', '-q', '-b', 'main');
    git(directory, 'add', '.');
    git(directory, 'commit', '-qm', 'A change');
    return git(directory, 'rev-parse', 'HEAD');
  }

  upstream(name) {
    return path.join(this.top, 'upstream', name);
  }

  /**
   * The settled project, with `said`, its messages, and `started`, the number of containers that it
   * took.
   */
  async settle(named, { env: more, ...options } = {}) {
    const env = { ...this.env, ...more };
    const aliases = new Aliases();
    const found = await findProject({ cwd: this.root, env, project: named }, aliases);
    const runtime = await Runtime.open(
      {
        choice: env.BAKEBOX_EXECUTOR,
        env,
        cacheDirectory: this.cache,
        buildDirectory: found.buildDirectory,
        lockFile: path.join(found.root, 'bakebox.lock'),
        frozen: options.pins === 'frozen',
      },
      () => {},
    );
    const { containers, lock, executor } = runtime;
    const said = [];
    const start = executor.start.bind(executor);
    let started = 0;
    executor.start = (spec) => {
      started += 1;
      return start(spec);
    };
    try {
      const emit = ({ diagnostic }) => said.push(diagnostic.message);
      const project = await settleProject(found, {
        env,
        aliases,
        containers,
        lock,
        emit,
        exclude: async () => {},
        ...options,
      });
      return { ...project, said, started, lock };
    } finally {
      await runtime.close();
    }
  }

  /** The diagnostic that settling fails with. */
  refusal(named, options) {
    return this.settle(named, options).then(
      () => ({ message: 'it was accepted' }),
      (error) => {
        if (!error.diagnostic) throw error;
        return error.diagnostic;
      },
    );
  }

  /** A generated file, without its first line. */
  conf(name) {
    return this.read(`build/conf/${name}`).replace(/.*\n/, '');
  }
}
