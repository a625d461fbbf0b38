import path from 'node:path';
import { fail, type Position } from '../common/diagnostic.js';
import { isWithin, realLocation, refuseProtectedDirectory } from '../common/paths.js';

/** What chose a folder, such as `TMPDIR` or `do_install[outputs]`. */
export interface Setting {
  readonly name: string;
  readonly position?: Position;
}

/** A folder that is never deleted. `name` is what messages call it. */
export interface KeptFolder {
  readonly name: string;
  readonly path: string;
  /** Whether all that is inside is kept too. The project, for one, has work inside it. */
  readonly withContents: boolean;
}

/** What deleting a path deletes. Links on the way are followed, but not a link at its end. */
export function deletedBy(file: string): string {
  const normal = path.resolve(file);
  return path.join(realLocation(path.dirname(normal)), path.basename(normal));
}

export function refuseRemoval(
  directory: string,
  { name, position }: Setting,
  reason: string,
  remedy = `Change ${name} to name a folder that only Bakebox uses.`,
): never {
  return fail('refused-removal', `refusing to empty ${directory} (${name}): ${reason}`, {
    position,
    remedy,
  });
}

export interface Removal {
  readonly setting: Setting;
  /** The folder that it must stay in, whatever links are on the way. */
  readonly within?: string;
  /** Set if the caller has made sure that only Bakebox's own files will go. */
  readonly onlyOwnFiles?: boolean;
}

/** Checks each folder that the metadata names, before anything in it is deleted. */
export class Guard {
  /** With their real paths. */
  readonly kept: readonly KeptFolder[];
  /** The links by which some of them are reached. */
  readonly #links: readonly KeptFolder[];
  readonly #workAreas: readonly string[];

  /** A work area, such as TMPDIR, may be inside a kept folder, such as a layer. */
  constructor(kept: readonly KeptFolder[], workAreas: readonly string[]) {
    this.kept = kept.map((folder) => ({ ...folder, path: realLocation(folder.path) }));
    this.#links = kept.map((folder) => ({ ...folder, path: deletedBy(folder.path) }));
    this.#workAreas = workAreas.map(realLocation);
  }

  /** Throws unless the folder may be emptied or deleted. */
  check(directory: string, { setting, within, onlyOwnFiles }: Removal): void {
    refuseProtectedDirectory(directory, 'delete', setting.name);
    const real = deletedBy(directory);
    if (within && directory !== within && !isWithin(realLocation(within), real)) {
      refuseRemoval(
        directory,
        setting,
        `a link on the way leads out of the work directory, to ${real}`,
        `Copy the files instead of linking to them, or change ${setting.name}.`,
      );
    }
    const held = [...this.kept, ...this.#links].find((folder) => isWithin(real, folder.path));
    if (held)
      refuseRemoval(directory, setting, `it ${held.path === real ? 'is' : 'holds'} ${held.name}`);
    const holder = onlyOwnFiles ? undefined : this.holderOf(real);
    if (holder) refuseRemoval(directory, setting, `it is part of ${holder.name}`);
  }

  /** The kept folder that a real path is part of. */
  holderOf(real: string): KeptFolder | undefined {
    const areas = this.#workAreas.filter((area) => isWithin(area, real));
    return this.kept.find(
      (folder) =>
        folder.withContents &&
        isWithin(folder.path, real) &&
        !areas.some((area) => isWithin(folder.path, area)),
    );
  }
}
