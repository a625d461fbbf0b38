import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../../common/diagnostic.js';
import { LIMITS } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import { refuseSpecialFile } from '../../common/regular-file.js';
import { parse } from '../../syntax/parser.js';
import type { Statement } from '../../syntax/statements.js';
import { statusOf, versionOf, type FileVersion } from '../../inputs/file-version.js';

export interface Source {
  readonly version: FileVersion;
  /** Undefined unless it is a regular file. */
  readonly content: Buffer | undefined;
  statements?: readonly Statement[];
}

/** Each file as this worker first saw it, so that one build reads one version of it. */
export class Sources {
  readonly #known = new Map<string, Source>();
  readonly #paths = new Map<string, Map<string, string>>();
  #otherView: ((file: string) => Source) | undefined;

  get(file: string): Source {
    return this.#otherView ? this.#otherView(file) : this.#onHost(file);
  }

  /**
   * Does `work` with the files that `read` gives in place of the host's. Python uses this to have a
   * file parsed that it has just written, perhaps in its container's own /tmp.
   */
  preferring<T>(read: (file: string) => Buffer | undefined, work: () => T): T {
    const outer = this.#otherView;
    const seen = new Map<string, Source>();
    this.#otherView = (file) => {
      let source = seen.get(file);
      if (source) return source;
      source = this.#onHost(file);
      const content = read(file);
      if (content && !source.content?.equals(content)) {
        refuseLargeFile(file, content.length);
        source = { version: source.version, content };
      }
      seen.set(file, source);
      return source;
    };
    try {
      return work();
    } finally {
      this.#otherView = outer;
    }
  }

  #onHost(file: string): Source {
    let source = this.#known.get(file);
    if (!source) this.#known.set(file, (source = load(file)));
    return source;
  }

  /**
   * `path.resolve`, which is slow for the number of times that every recipe looks for the same
   * classes.
   */
  join(base: string, directory: string, name: string): string {
    let names = this.#paths.get(directory);
    if (!names) this.#paths.set(directory, (names = new Map()));
    let file = names.get(name);
    if (!file) names.set(name, (file = path.resolve(base, directory, name)));
    return file;
  }

  statements(file: string): readonly Statement[] {
    const source = this.get(file);
    return (source.statements ??= parse(decodeText(source.content ?? Buffer.alloc(0), file), file));
  }
}

function refuseLargeFile(file: string, size: number): void {
  if (size > LIMITS.fileBytes) {
    fail('file-size', `the file is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`, {
      position: { file },
      remedy: 'Keep large data in a file of its own, and name it in SRC_URI.',
    });
  }
}

function load(file: string): Source {
  const status = statusOf(file);
  refuseSpecialFile(file, status);
  if (!status?.isFile()) return { version: versionOf(file, status), content: undefined };
  refuseLargeFile(file, status.size);
  try {
    const content = fs.readFileSync(file);
    return { version: versionOf(file, status, content), content };
  } catch (error) {
    return fail('unreadable', `cannot read the file: ${messageOf(error)}`, {
      position: { file },
      remedy: 'Check its permissions.',
    });
  }
}
