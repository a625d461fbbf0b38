import path from 'node:path';
import { sha256 } from '../../common/hash.js';
import type { Environment } from '../../common/paths.js';
import type { Library } from '../../datastore/value.js';
import type { Collection } from '../../metadata/collection.js';
import type { Configuration } from '../../metadata/configuration.js';
import type { ChecksumOptions, InputStatus } from '../../inputs/file-checksums.js';
import type { FileVersion } from '../../inputs/file-version.js';
import type { KasChoice } from '../../project/kas/choice.js';
import type { FileInput } from '../../inputs/file-checksums.js';
import type { TaskResult } from '../../run/events.js';
import type { Listing } from '../../store/listing.js';
import type { RawPath } from '../../store/walk.js';
import type { OutputStatus } from '../../reuse/output-status.js';

/** Environment variables that may change what Bakebox itself does. */
const SETTING_VARIABLES = /^(BAKEBOX_|BB|BITBAKE_|DOCKER_|KAS_|XDG_|HOME$)/;

export interface PlainBuild {
  readonly targets: readonly string[];
  readonly executor: string | undefined;
  readonly project?: string;
  readonly env: Environment;
}

/**
 * Everything that a build with nothing to do depended on. While none of it changes, the same
 * request has nothing to do either.
 */
export interface Receipt {
  /** The engine's fingerprint. */
  readonly version: string;
  readonly request: string;
  /** Further variables of the environment that count towards `request`. */
  readonly variables: readonly string[];
  readonly buildDirectory: string;
  readonly cacheDirectory: string;
  readonly lockFile: string;
  /** Metadata and taints, by content. */
  readonly files: readonly FileVersion[];
  /** The layers' Python libraries, and how many files they had. */
  readonly libraries: readonly Library[];
  readonly libraryFileCount: number;
  /** Which recipes and appends each configuration finds. */
  readonly collections: readonly {
    readonly configuration: Configuration;
    readonly digest: string;
  }[];
  /** What tasks name in [file-checksums]. */
  readonly inputs: readonly {
    readonly files: readonly FileInput[];
    readonly status: InputStatus;
    /** Their `filesHash`, unless there are so many that the engine had better read them itself. */
    readonly hash: string | undefined;
  }[];
  readonly checksumOptions: ChecksumOptions;
  /** Stamps, with their times. */
  readonly markers: readonly (readonly [file: string, time: number])[];
  /** Outputs, and the records behind the stamps. */
  readonly present: readonly string[];
  readonly outputs: readonly OutputStatus[];
  /** What is in each deploy folder. */
  readonly deployed: readonly (readonly [directory: RawPath, files: Listing])[];
  /** Each image's identity, by its name. */
  readonly images: Readonly<Record<string, string>>;
  readonly tasks: readonly TaskResult[];
}

export const receiptFile = (buildDirectory: string): string =>
  path.join(buildDirectory, '.bakebox/receipt.json');

/** A digest, since some of the variables hold secrets. */
export function requestDigest(
  { targets, executor, project, env }: PlainBuild,
  variables: readonly string[],
  place: string | KasChoice,
): string {
  const counted = Object.keys(env)
    .filter((name) => SETTING_VARIABLES.test(name) || variables.includes(name))
    .sort();
  return sha256(
    JSON.stringify([place, targets, executor, project, counted.map((name) => [name, env[name]])]),
  );
}

export const collectionDigest = ({ sources, dangling }: Collection): string =>
  sha256(JSON.stringify([sources, dangling]));
