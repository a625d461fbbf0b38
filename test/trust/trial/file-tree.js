// Writes and reads folders. Names are Latin-1 strings, so that they can hold any bytes.
import fs from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';

const bytesOf = (root, name) =>
  Buffer.concat([Buffer.from(`${root}/`), Buffer.from(name, 'latin1')]);

/** A folder whose files are changed as a user would change them: in place, or by renaming. */
export class FileTree {
  #root;
  #present = {};

  constructor(root) {
    this.#root = root;
  }

  /** `files` maps names to a text, `{ text, executable, time }` or `{ link }`. */
  update(files) {
    const wanted = Object.fromEntries(
      Object.entries(files)
        .filter(([, entry]) => entry)
        .map(([name, entry]) => [name, typeof entry === 'string' ? { text: entry } : { ...entry }]),
    );
    const differing = (some, others) =>
      Object.keys(some).filter((name) => !isDeepStrictEqual(some[name], others[name]));
    this.#rename(differing(this.#present, wanted), differing(wanted, this.#present), wanted);
    for (const name of differing(this.#present, wanted))
      if (!wanted[name] || wanted[name].link || this.#present[name].link) this.#remove(name);
    for (const name of differing(wanted, this.#present)) this.#write(name, wanted[name]);
    this.#present = wanted;
  }

  #path(name) {
    return bytesOf(this.#root, name);
  }

  /** Goes by way of spare names, so that two files can change places. */
  #rename(leaving, arriving, wanted) {
    const moves = [];
    for (const from of leaving) {
      const at = arriving.findIndex((to) => isDeepStrictEqual(wanted[to], this.#present[from]));
      if (at < 0) continue;
      const spare = this.#path(`moving-${moves.length}`);
      moves.push({ from, spare, to: arriving.splice(at, 1)[0] });
      fs.renameSync(this.#path(from), spare);
      delete this.#present[from];
    }
    for (const { spare, to } of moves) {
      fs.mkdirSync(this.#path(path.dirname(to)), { recursive: true });
      fs.renameSync(spare, this.#path(to));
      this.#present[to] = wanted[to];
    }
    for (const { from } of moves) this.#removeEmptyParents(from);
  }

  #remove(name) {
    fs.unlinkSync(this.#path(name));
    delete this.#present[name];
    this.#removeEmptyParents(name);
  }

  #removeEmptyParents(name) {
    const parent = path.dirname(name);
    const folder = this.#path(parent);
    if (parent === '.' || !fs.existsSync(folder) || fs.readdirSync(folder).length > 0) return;
    fs.rmdirSync(folder);
    this.#removeEmptyParents(parent);
  }

  #write(name, { text, link, executable, time }) {
    const [file, before] = [this.#path(name), this.#present[name]];
    fs.mkdirSync(this.#path(path.dirname(name)), { recursive: true });
    if (link) return fs.symlinkSync(link, file);
    if (before?.text !== text) fs.writeFileSync(file, text);
    if (!before || before.executable !== executable) fs.chmodSync(file, executable ? 0o755 : 0o644);
    if (time) fs.utimesSync(file, time, time);
  }
}

/** Each path under a folder, with its mode and its content or destination. It may be missing. */
export function readTree(root, folder = '.') {
  if (!fs.existsSync(bytesOf(root, folder))) return {};
  const found = {};
  for (const entry of fs.readdirSync(bytesOf(root, folder), 'latin1').sort()) {
    const name = path.join(folder, entry);
    const file = bytesOf(root, name);
    const status = fs.lstatSync(file);
    found[name] = status.mode.toString(8);
    if (status.isDirectory()) Object.assign(found, readTree(root, name));
    else if (status.isSymbolicLink()) found[name] += ` ${fs.readlinkSync(file, 'latin1')}`;
    else found[name] += `\n${fs.readFileSync(file, 'latin1')}`;
  }
  return found;
}
