// npm's `prepare`: builds dist/ and its declarations, before packing and when installing from git.
import fs from 'node:fs';
import path from 'node:path';
import { main, root, run } from './setup.mjs';

/**
 * Moves a tree's entries into another. Renaming leaves files that are still being written intact.
 */
function moveInto(from, to) {
  for (const entry of fs.existsSync(from) ? fs.readdirSync(from, { withFileTypes: true }) : []) {
    const [source, target] = [path.join(from, entry.name), path.join(to, entry.name)];
    if (entry.isDirectory() && fs.existsSync(target)) moveInto(source, target);
    else fs.renameSync(source, target);
  }
}

/**
 * For `npm install --global GIT-URL`, npm runs `npm install` in a temporary clone, but lets that
 * inherit --global. It then sets the unfinished installation aside and links the clone in its
 * place, and the link dangles once the clone is gone.
 */
function undoGlobalLink({
  npm_config_global: isGlobal,
  npm_config_global_prefix: prefix,
  _PACOTE_NO_PREPARE_: fromGit,
}) {
  if (isGlobal !== 'true' || !prefix || !fromGit) return;
  const packages = path.join(prefix, 'lib/node_modules');
  const link = path.join(packages, 'bakebox');
  if (
    !fs.lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() ||
    fs.realpathSync(link) !== fs.realpathSync(root)
  )
    return;
  // An earlier version is set aside too, but only the unfinished one has no package.json yet.
  const unfinished = fs
    .readdirSync(packages)
    .map((name) => path.join(packages, name))
    .find(
      (folder) =>
        path.basename(folder).startsWith('.bakebox-') &&
        !fs.existsSync(path.join(folder, 'package.json')),
    );
  if (!unfinished) return;
  fs.unlinkSync(link);
  fs.renameSync(unfinished, link);
  moveInto(path.join(root, 'node_modules'), path.join(link, 'node_modules'));
}

await main(async () => {
  undoGlobalLink(process.env);
  if (!fs.existsSync(path.join(root, 'node_modules/esbuild'))) {
    const local = ['--global=false', '--location=project', '--dry-run=false', '--prefix', root];
    await run('npm', [
      'ci',
      ...local,
      '--include=dev',
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
      '--loglevel=silent',
    ]);
  }
  await run(process.execPath, ['scripts/build.mjs']);
  await run(process.execPath, ['scripts/declarations.mjs']);
});
