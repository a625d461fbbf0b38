import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Makes each symbolic link, given as its text by its path in the project. */
export function link(rig, links) {
  for (const [name, text] of Object.entries(links)) {
    fs.mkdirSync(path.dirname(rig.path(name)), { recursive: true });
    fs.symlinkSync(text, rig.path(name));
  }
}

export function makeFolders(rig, ...names) {
  for (const name of names) fs.mkdirSync(rig.path(name), { recursive: true });
}

const GIT_SETTINGS = [
  'user.name=Tester',
  'user.email=tester@example.org',
  'protocol.file.allow=always',
];

/** Runs git on the host, in a folder of the project. */
export function git(rig, folder, ...args) {
  const settings = GIT_SETTINGS.flatMap((setting) => ['-c', setting]);
  return execFileSync('git', [...settings, ...args], {
    cwd: rig.path(folder),
    encoding: 'utf8',
    stdio: 'pipe',
  });
}

/** Makes the folder a repository with one commit, tagged v7. */
export function commitAll(rig, folder) {
  git(rig, folder, 'init');
  git(rig, folder, 'add', '-A');
  git(rig, folder, 'commit', '-m', 'First');
  git(rig, folder, 'tag', '-am', 'Release', 'v7');
}
