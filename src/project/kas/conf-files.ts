import fs from 'node:fs';
import path from 'node:path';
import { sha256 } from '../../common/hash.js';
import { writeFileAtomically } from '../../common/paths.js';
import { readRegularFile } from '../../common/regular-file.js';
import { statusOf } from '../../inputs/file-version.js';
import type { SettleOptions } from '../settle-options.js';
import { choiceFile, GENERATED } from './choice.js';

const NAMES = ['bblayers.conf', 'local.conf'] as const;
export type ConfTexts = Readonly<Record<(typeof NAMES)[number], string>>;

/** The checksum tells a file that is as it was written from one that somebody has edited. */
const signed = (body: string): string =>
  `${GENERATED} from kas files; change those instead. ${sha256(body).slice(0, 16)}\n${body}`;
const textOf = (file: string): string | undefined =>
  statusOf(file) ? readRegularFile(file).toString() : undefined;
const isUntouched = (text: string): boolean => text === signed(text.slice(text.indexOf('\n') + 1));

export const confFiles = (buildDirectory: string): string[] =>
  NAMES.map((name) => path.join(buildDirectory, 'conf', name));

function setAside(file: string, { emit }: SettleOptions): void {
  let saved = `${file}.saved`;
  for (let number = 2; fs.lstatSync(saved, { throwIfNoEntry: false }); number += 1)
    saved = `${file}.saved-${number}`;
  fs.renameSync(file, saved);
  const message = `${file} is generated from the kas files; what it held is kept as ${path.basename(saved)}`;
  const remedy =
    'Put settings under local_conf_header or in conf/site.conf, or choose another KAS_BUILD_DIR.';
  emit({ type: 'message', level: 'warning', diagnostic: { code: 'conf-saved', message, remedy } });
}

/**
 * Leaves a file alone if it is right already, and never overwrites one that a person or another
 * tool wrote.
 */
export async function writeConfFiles(
  buildDirectory: string,
  texts: ConfTexts,
  settleOptions: SettleOptions,
): Promise<void> {
  for (const name of NAMES) {
    const [file, wanted] = [path.join(buildDirectory, 'conf', name), signed(texts[name])];
    if (textOf(file) === wanted) continue;
    await settleOptions.exclude();
    const present = textOf(file);
    if (present !== undefined && !isUntouched(present)) setAside(file, settleOptions);
    writeFileAtomically(file, wanted);
  }
}

/**
 * Removes the generated files, so that a project that does not use kas can use the build directory.
 */
export async function removeConfFiles(
  buildDirectory: string,
  settleOptions: SettleOptions,
): Promise<void> {
  await settleOptions.exclude();
  for (const file of confFiles(buildDirectory)) {
    const present = textOf(file);
    if (!present?.includes(GENERATED)) continue;
    if (isUntouched(present)) fs.rmSync(file);
    else setAside(file, settleOptions);
  }
  fs.rmSync(choiceFile(buildDirectory), { force: true });
}
