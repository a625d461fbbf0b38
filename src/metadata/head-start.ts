import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../common/hash.js';
import { writeFileAtomically } from '../common/paths.js';
import type { ConfigurationRequest, PythonNeeds } from './configuration.js';
import type { Containers } from '../bridge/containers.js';
import { engineFingerprint } from '../inputs/engine-fingerprint.js';
import { confirm, versionOf, type FileVersion } from '../inputs/file-version.js';
import { stateDirectory, type Project } from '../project/project.js';
import { imageSetting } from '../common/settings.js';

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

const fileOf = (project: Project): string => path.join(stateDirectory(project), 'head-start.json');

/**
 * The files that the last command's configuration was made from, unless BBLAYERS may have changed.
 */
export function lastConfigurationFiles(project: Project): string[] {
  try {
    const { files } = JSON.parse(fs.readFileSync(fileOf(project), 'utf8')) as Stored;
    const list = files.find((file) => file.path.endsWith('/conf/bblayers.conf'));
    return list && confirm(list) ? files.filter(({ hash }) => hash).map((file) => file.path) : [];
  } catch {
    return []; // Absent or damaged.
  }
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
  #configurationFiles: readonly string[] = [];

  constructor({ project, before, after, env }: ConfigurationRequest) {
    this.#file = fileOf(project);
    this.#request = sha256(JSON.stringify([project, before, after, imageSetting(env)]));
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
      .then((resolved) => containers.warm({ image: resolved, mounts, network: false }))
      .catch(() => undefined);
  }

  /** `python` is what the configuration's Python was started with, if it needed any. */
  noteConfiguration(files: readonly string[], python: PythonNeeds | undefined): void {
    this.#configurationFiles = files;
    // After an edit Python may be needed this once only, since the results of pure code are kept.
    this.#note({ python: this.hints && python && { image: python.image, mounts: python.mounts } });
  }

  noteRecipeCaches(recipeCaches: NonNullable<Hints['recipeCaches']>): void {
    this.#note({ recipeCaches });
  }

  #note(hints: Hints): void {
    const merged = { ...this.#noted, ...hints };
    if (this.hints && JSON.stringify(merged) === JSON.stringify(this.#noted)) return;
    this.#noted = merged;
    const stored: Stored = {
      version: engineFingerprint(),
      request: this.#request,
      files: this.#configurationFiles.map((file) => versionOf(file)),
      hints: merged,
    };
    writeFileAtomically(this.#file, JSON.stringify(stored));
  }
}
