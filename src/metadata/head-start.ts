import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import type { ConfigurationRequest, PythonNeeds } from './configuration.js';
import type { Containers } from '../bridge/containers.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { confirm, type FileVersion } from '../inputs/file-version.js';
import { ParseCache } from './parse-cache.js';
import { stateDirectory } from '../project/project.js';
import { RECIPE_PACKING } from './recipe-packing.js';

export interface Hints {
  /** The container that reading the configuration asked for. */
  readonly python?: Pick<PythonNeeds, 'image' | 'mounts'>;
  readonly recipeCaches?: readonly { readonly file: string; readonly context: string }[];
}

interface Stored {
  readonly version: string;
  readonly request: string;
  readonly files: readonly FileVersion[];
  readonly hints: Hints;
}

/**
 * What the last command turned out to need, so that this one can get it ready while it still reads
 * the configuration. A wrong hint costs time and nothing else.
 */
export class HeadStart {
  /** Undefined unless the configuration's files are as they were. */
  readonly hints: Hints | undefined;
  readonly #file: string;
  readonly #request: string;
  #noted: Hints;

  constructor({ project, before, after, env }: ConfigurationRequest) {
    this.#file = path.join(stateDirectory(project), 'head-start.json');
    this.#request = sha256(JSON.stringify([project, before, after, env['BAKEBOX_IMAGE']]));
    try {
      const { version, request, files, hints } = JSON.parse(
        fs.readFileSync(this.#file, 'utf8'),
      ) as Stored;
      if (version === engineFingerprint() && request === this.#request && files.every(confirm))
        this.hints = hints;
    } catch {
      this.hints = undefined; // Absent or damaged.
    }
    this.#noted = this.hints ?? {};
  }

  /** A failure shows when Python is asked for. */
  warmPython(containers: Containers): void {
    const { image, mounts } = this.hints?.python ?? {};
    if (
      !image ||
      !mounts ||
      mounts.some((mount) => mount.kind === 'bind' && !fs.existsSync(mount.source))
    )
      return;
    containers
      .image(image)
      .then((resolved) =>
        containers.warm({ image: resolved, mounts, network: false, isolated: false }),
      )
      .catch(() => undefined);
  }

  openCaches(open: Map<string, ParseCache<unknown>>): void {
    for (const { file, context } of this.hints?.recipeCaches ?? [])
      if (!open.has(file)) open.set(file, new ParseCache(file, context, RECIPE_PACKING));
  }

  /** `files` are those of the configuration. */
  note(files: () => readonly FileVersion[], hints: Hints): void {
    const merged = { ...this.#noted, ...hints };
    if (this.hints && JSON.stringify(merged) === JSON.stringify(this.#noted)) return;
    this.#noted = merged;
    const stored: Stored = {
      version: engineFingerprint(),
      request: this.#request,
      files: files(),
      hints: merged,
    };
    writeFileAtomically(this.#file, JSON.stringify(stored));
  }
}
