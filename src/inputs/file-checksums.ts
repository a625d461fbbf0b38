import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { messageOf, type Diagnostic } from '../common/diagnostic.js';
import { glob } from '../common/glob.js';
import { refuseProtectedDirectory, writeFileAtomically } from '../common/paths.js';
import { byText, words } from '../common/text.js';
import { statusOf, statusSignature } from './file-version.js';

/** One word of a [file-checksums] flag. */
export interface FileInput {
  readonly path: string;
  /** What the flag says; only paths that it says exist are hashed. */
  readonly expected: boolean;
  /** Whether it did exist when the flag was expanded. If that changes, the flag may too. */
  readonly existed: boolean;
}

const VERSION = 1;
const VERSION_CONTROL = 'CVS .bzr .git .hg .osc .p4 .repo .svn';

export interface Checksum {
  /** Below a listed directory, BitBake's `/./` marks where the part that counts begins. */
  readonly path: string;
  /**
   * MD5, as in BitBake's signatures. Empty for a directory or a link to one, which only `shape`
   * describes.
   */
  readonly md5: string;
  /**
   * What BitBake does not hash: whether it is executable, and where it points if it is a symlink.
   */
  readonly shape: string;
}

/**
 * The content of the files that tasks name in [file-checksums]. A file is read again only if its
 * status has changed.
 */
export class FileChecksums {
  readonly #file: string | undefined;
  readonly #excluded: readonly string[];
  readonly #warn: (diagnostic: Diagnostic) => void;
  readonly #known = new Map<string, [signature: string, md5: string]>();
  #changed = false;

  /** `file` keeps the checksums for later commands. */
  constructor(
    file: string | undefined,
    excludedDirectories: string | undefined,
    warn: (diagnostic: Diagnostic) => void,
  ) {
    this.#file = file;
    this.#excluded = words(excludedDirectories || VERSION_CONTROL);
    this.#warn = warn;
    if (!file) return;
    try {
      const stored = JSON.parse(fs.readFileSync(file, 'utf8')) as {
        version: number;
        files: [string, [string, string]][];
      };
      if (stored.version === VERSION) this.#known = new Map(stored.files);
    } catch {
      this.#changed = false; // Absent or damaged; the files are read again.
    }
  }

  of(inputs: readonly FileInput[]): Checksum[] {
    const found: Checksum[] = [];
    for (const { path: written, expected } of inputs) {
      if (!expected) continue;
      const isPattern = written.includes('*');
      for (const file of isPattern ? glob(written) : [written]) {
        // A wildcard does not enter a linked folder, such as the one that externalsrc makes to
        // WORKDIR.
        if (
          (isPattern
            ? fs.lstatSync(file, { throwIfNoEntry: false })
            : statusOf(file)
          )?.isDirectory()
        ) {
          refuseProtectedDirectory(file, 'mount', '[file-checksums]');
          this.#addDirectory(`${file.replace(/\/+$/, '')}/.`, found);
        } else {
          this.#addFile(file, found);
        }
      }
    }
    return found.sort((a, b) => byText(a.md5, b.md5) || byText(a.path, b.path));
  }

  save(): void {
    if (this.#changed && this.#file)
      writeFileAtomically(
        this.#file,
        JSON.stringify({ version: VERSION, files: [...this.#known] }),
      );
    this.#changed = false;
  }

  #addDirectory(directory: string, found: Checksum[]): void {
    for (const entry of fs.readdirSync(directory, { withFileTypes: true })) {
      const file = `${directory}/${entry.name}`;
      if (!entry.isDirectory()) {
        this.#addFile(file, found);
      } else if (
        !this.#excluded.includes(entry.name) &&
        !fs.existsSync(path.join(file, '.bakebox'))
      ) {
        found.push({ path: file, md5: '', shape: 'directory' });
        this.#addDirectory(file, found);
      }
    }
  }

  #addFile(file: string, found: Checksum[]): void {
    const link = fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()
      ? `>${fs.readlinkSync(file)}`
      : '';
    const status = statusOf(file);
    if (!status?.isFile()) {
      if (link) found.push({ path: file, md5: '', shape: link });
      return;
    }
    try {
      found.push({
        path: file,
        md5: this.#md5(file, status),
        shape: (status.mode & 0o100 ? 'x' : '') + link,
      });
    } catch (error) {
      this.#warn({
        code: 'checksum',
        message: `cannot read the file, so changes to it go unnoticed: ${messageOf(error)}`,
        position: { file },
      });
    }
  }

  #md5(file: string, status: fs.Stats): string {
    const signature = statusSignature(status);
    const known = this.#known.get(file);
    if (known && known[0] === signature) return known[1];
    const hash = createHash('md5');
    const buffer = Buffer.allocUnsafe(Math.min(status.size + 1, 1 << 20));
    const fd = fs.openSync(file, 'r');
    try {
      for (let length; (length = fs.readSync(fd, buffer)) > 0;)
        hash.update(buffer.subarray(0, length));
    } finally {
      fs.closeSync(fd);
    }
    const md5 = hash.digest('hex');
    if (signature) {
      this.#known.set(file, [signature, md5]);
      this.#changed = true;
    }
    return md5;
  }
}
