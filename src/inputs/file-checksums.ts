import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { messageOf, type Diagnostic } from '../common/diagnostic.js';
import { hashFile } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import { words } from '../common/text.js';
import { asBytes } from './file-names.js';
import { CLOCK_SLACK_MS, isSettled, statusSignature } from './file-version.js';
import { walkInputs, type FileInput, type InputEntry, type WalkRules } from './input-walk.js';

export type { FileInput } from './input-walk.js';

const VERSION = 1;
const VERSION_CONTROL = 'CVS .bzr .git .hg .osc .p4 .repo .svn';

export interface Checksum extends Pick<InputEntry, 'path' | 'origin'> {
  /**
   * MD5, as in BitBake's signatures. Empty for a directory or a link to one, which only `shape`
   * describes.
   */
  readonly md5: string;
  /**
   * What BitBake does not hash: whether it is executable, and where it points if it is a symlink.
   */
  readonly shape: string;
  /** Set if it is in a linked folder, where BitBake does not look. */
  readonly isBehindLink?: true;
}

/** Where it points, if it is a symlink. */
export const linkTextOf = ({ shape }: Pick<Checksum, 'shape'>): string | undefined =>
  /^x?>(.*)/s.exec(shape)?.[1];

export const isSignedByBitBake = ({ md5, isBehindLink }: Checksum): boolean =>
  md5 !== '' && !isBehindLink;

/** The inodes, sizes and times of some inputs. While these stay the same, so does the content. */
export interface InputStatus {
  readonly digest: string;
  readonly changedAt: number;
  /** False if a file was so fresh that it could change again without its status showing it. */
  readonly isSettled: boolean;
}

export interface ChecksumOptions {
  /** Keeps the checksums for later commands. */
  readonly file: string | undefined;
  /** BB_SIGNATURE_LOCAL_DIRS_EXCLUDE. */
  readonly excluded: string | undefined;
  readonly readable: WalkRules['readable'];
  readonly warn?: (diagnostic: Diagnostic) => void;
}

interface Signed {
  readonly files: readonly Checksum[];
  readonly status: InputStatus;
  /** The entries that were not settled, and their checksums. */
  readonly fresh: readonly InputEntry[];
  readonly freshFiles: readonly Checksum[];
}

function statusOfWalk({ entries, tops }: ReturnType<typeof walkInputs>): InputStatus {
  const numbers: number[] = [];
  let changedAt = 0;
  const add = ({ ino, size, mtimeMs, ctimeMs }: fs.Stats): void => {
    numbers.push(ino, size, mtimeMs, ctimeMs);
    changedAt = Math.max(changedAt, ctimeMs);
  };
  tops.forEach(add);
  for (const { status, link } of entries) {
    add(status);
    if (link?.status?.isFile()) add(link.status);
  }
  const digest = createHash('sha1').update(new Float64Array(numbers)).digest('base64');
  return { digest, changedAt, isSettled: isSettled(changedAt) };
}

const isFresh = ({ status, link }: InputEntry): boolean =>
  !isSettled((link?.status ?? status).ctimeMs);

export function md5Of(file: string, size: number): string {
  return hashFile('md5', asBytes(file), Buffer.allocUnsafe(Math.min(size + 1, 1 << 20)));
}

/**
 * The content of the files that tasks name in [file-checksums]. A file is read again only if its
 * status has changed.
 */
export class FileChecksums {
  readonly #options: ChecksumOptions;
  readonly #rules: WalkRules;
  readonly #signed = new Map<string, Signed>();
  #known: Map<string, [signature: string, md5: string]> | undefined;
  #changed = false;

  constructor(options: ChecksumOptions) {
    this.#options = options;
    const excluded = words(options.excluded || VERSION_CONTROL);
    this.#rules = { excluded, readable: options.readable };
  }

  /** As they were when first asked for. Equal inputs give the same array. */
  of(inputs: readonly FileInput[]): readonly Checksum[] {
    return this.#sign(inputs).files;
  }

  /** The status that goes with the checksums that `of` gives. */
  signedStatusOf(inputs: readonly FileInput[]): InputStatus {
    return this.#sign(inputs).status;
  }

  statusOf(inputs: readonly FileInput[]): InputStatus {
    return statusOfWalk(walkInputs(inputs, this.#rules));
  }

  /**
   * Whether a reader that began at `time` may have seen anything but what `of` gives. An edit that
   * was taken back since then counts.
   */
  wereEdited(inputs: readonly FileInput[], time: number): boolean {
    const signed = this.#sign(inputs);
    const walk = walkInputs(inputs, this.#rules);
    const { digest, changedAt } = statusOfWalk(walk);
    if (digest === signed.status.digest) return this.#differ(signed.fresh, signed.freshFiles);
    if (changedAt > Math.max(signed.status.changedAt, time - CLOCK_SLACK_MS)) return true;
    return this.#differ(walk.entries, signed.files);
  }

  #differ(entries: readonly InputEntry[], files: readonly Checksum[]): boolean {
    return JSON.stringify(this.#checksumsOf(entries)) !== JSON.stringify(files);
  }

  save(): void {
    const { file } = this.#options;
    if (this.#changed && file)
      writeFileAtomically(file, JSON.stringify({ version: VERSION, files: [...this.#cache()] }));
    this.#changed = false;
  }

  #sign(inputs: readonly FileInput[]): Signed {
    const key = inputs.map((input) => (input.expected ? `${input.path}\0` : '')).join('');
    let signed = this.#signed.get(key);
    if (!signed) {
      const walk = walkInputs(inputs, this.#rules);
      const status = statusOfWalk(walk);
      const fresh = status.isSettled ? [] : walk.entries.filter(isFresh);
      const files = this.#checksumsOf(walk.entries);
      const freshPaths = new Set(fresh.map(({ path }) => path));
      signed = {
        status,
        files,
        fresh,
        freshFiles: files.filter(({ path }) => freshPaths.has(path)),
      };
      this.#signed.set(key, signed);
    }
    return signed;
  }

  #checksumsOf(entries: readonly InputEntry[]): Checksum[] {
    return entries.map((entry) => this.#checksumOf(entry)).filter((each) => each !== undefined);
  }

  #checksumOf({ path, origin, isBehindLink, status, link }: InputEntry): Checksum | undefined {
    const file = link ? link.status : status;
    const shape = link ? `>${link.text}` : '';
    const checksum = (md5: string, prefix: string): Checksum =>
      isBehindLink
        ? { path, origin, md5, shape: prefix + shape, isBehindLink }
        : { path, origin, md5, shape: prefix + shape };
    if (status.isDirectory()) return checksum('', 'directory');
    if (!file?.isFile()) return link && checksum('', '');
    try {
      return checksum(this.#md5(path, file), file.mode & 0o100 ? 'x' : '');
    } catch (error) {
      this.#options.warn?.({
        code: 'checksum',
        message: `cannot read the file, so changes to it go unnoticed: ${messageOf(error)}`,
        position: { file: path },
      });
      return undefined;
    }
  }

  #md5(file: string, status: fs.Stats): string {
    const signature = statusSignature(status);
    const known = this.#cache().get(file);
    if (known && known[0] === signature) return known[1];
    const md5 = md5Of(file, status.size);
    if (signature) {
      this.#cache().set(file, [signature, md5]);
      this.#changed = true;
    }
    return md5;
  }

  #cache(): Map<string, [signature: string, md5: string]> {
    return (this.#known ??= new Map(this.#options.file ? readCache(this.#options.file) : []));
  }
}

function readCache(file: string): [string, [string, string]][] {
  try {
    const stored = JSON.parse(fs.readFileSync(file, 'utf8'));
    return stored.version === VERSION && stored.files.every(Array.isArray) ? stored.files : [];
  } catch {
    return []; // Absent or damaged; the files are read again.
  }
}
