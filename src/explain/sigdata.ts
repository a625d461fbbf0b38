import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../common/diagnostic.js';
import { byText } from '../common/text.js';
import { redactCredentials } from '../common/redact.js';
import { digestOf } from '../metadata/signature-inputs/blobs.js';
import { splitNotes, type SignatureInput } from '../metadata/signature-inputs/format.js';
import { Secrets } from '../metadata/signature-inputs/secrets.js';
import type { Signature } from './signature.js';

const ZSTD_MAGIC = 0xfd2fb528;
const PICKLE_MAGIC = 0x80;

type Names = readonly string[] | { readonly _set_object: readonly string[] } | null | undefined;

/** The fields of a `.sigdata` or `.siginfo` file that matter here. */
interface Sigdata {
  readonly task: string;
  readonly basehash: string;
  readonly taskhash?: string;
  readonly unihash?: string;
  readonly taint?: string;
  readonly varvals: Readonly<Record<string, unknown>>;
  readonly gendeps?: Readonly<Record<string, Names>>;
  readonly taskdeps?: Names;
  readonly runtaskhashes?: Readonly<Record<string, string>>;
  readonly file_checksum_values?: readonly (readonly [name: string, md5: string])[];
}

const namesIn = (names: Names): readonly string[] =>
  names && '_set_object' in names ? names._set_object : (names ?? []);

/**
 * BitBake 2 and Bakebox write JSON compressed with zstd, and BitBake 1.46 a pickle, which is read
 * here as plain data.
 */
async function decode(bytes: Buffer): Promise<unknown> {
  if (bytes[0] === PICKLE_MAGIC) {
    const { Parser } = (await import('pickleparser')).default;
    return new Parser().parse(bytes);
  }
  const isCompressed = bytes.length >= 4 && bytes.readUInt32LE() === ZSTD_MAGIC;
  return JSON.parse(
    (isCompressed ? Buffer.from((await import('fzstd')).decompress(bytes)) : bytes).toString(),
  );
}

function checked(data: Partial<Sigdata> | null): Sigdata {
  const files = data?.file_checksum_values ?? [];
  const isWhole =
    typeof data?.task === 'string' &&
    typeof data.basehash === 'string' &&
    data.varvals instanceof Object &&
    [data.taskhash, data.unihash, data.taint].every((text) => typeof (text ?? '') === 'string') &&
    Object.values(data.runtaskhashes ?? {}).every((hash) => typeof hash === 'string') &&
    [data.taskdeps, ...Object.values(data.gendeps ?? {})].every((names) =>
      Array.isArray(namesIn(names)),
    ) &&
    files.every((file) => typeof file[0] === 'string');
  if (!isWhole) throw new Error('it does not have the fields of one');
  return data as Sigdata;
}

/** `label` is the name by which a dependent task knows it. */
export async function readSigdata(file: string, label?: string): Promise<Signature> {
  let data: Sigdata;
  try {
    data = checked((await decode(fs.readFileSync(file))) as Partial<Sigdata> | null);
  } catch (error) {
    fail('sigdata', `cannot read this as signature data: ${messageOf(error)}`, {
      position: { file },
      remedy:
        'Name a .sigdata or .siginfo file. `bakebox bitbake -S none TARGET` writes them beside the stamps.',
    });
  }
  const { task, basehash: baseHash, taskhash: taskHash = baseHash, taint } = data;
  const dependencies = Object.entries(data.runtaskhashes ?? {}).map(
    ([name, hash]) => [labelOf(name), { hash }] as const,
  );
  const files = (data.file_checksum_values ?? []).map(([name, md5]) => ({
    name,
    md5: String(md5),
    shape: '',
  }));
  return {
    id: `${baseHash} ${taskHash}`,
    label: label ?? task,
    task,
    baseHash,
    taskHash,
    unihash: data.unihash ?? taskHash,
    taint: taint ?? undefined,
    dependencies: Object.fromEntries(dependencies),
    files: () => files,
    signatureInputs: () => signatureInputsOf(data),
  };
}

/**
 * Older releases name a dependency by its recipe's file. That must match across versions of the
 * recipe, and checkouts.
 */
function labelOf(name: string): string {
  const [, before = '', file, task, after = ''] =
    /^(.*?)([^:]*\.bb)[:.](do_[^:]*)(.*)$/.exec(name) ?? [];
  if (!file) return name;
  const multiconfig = /(?:^|:)(mc:[^:]*)/.exec(before + after)?.[1];
  const variant = /(?:^|:)virtual:([^:]+)/.exec(before + after)?.[1];
  const recipe = path.basename(file, '.bb').replace(/_.*/, '') + (variant ? `-${variant}` : '');
  return [multiconfig, recipe, task].filter(Boolean).join(':');
}

/**
 * A sigdata file does not say which names the task uses directly. This returns the fewest names
 * from which all the others can be reached.
 */
function rootsOf(names: readonly string[], needsOf: (name: string) => readonly string[]): string[] {
  const indirect = new Set(names.flatMap(needsOf));
  const roots = names.filter((name) => !indirect.has(name));
  const reached = new Set(roots);
  for (const name of reached) for (const needed of needsOf(name)) reached.add(needed);
  return [...roots, ...names.filter((name) => !reached.has(name))].sort(byText);
}

function signatureInputsOf({
  task,
  varvals,
  gendeps = {},
  taskdeps,
}: Sigdata): Map<string, SignatureInput> {
  const texts = new Map(Object.entries(varvals).map(([name, text]) => [name, String(text ?? '')]));
  const secrets = new Secrets(texts);
  const direct = rootsOf(namesIn(taskdeps), (name) =>
    name === task ? [] : namesIn(gendeps[name]),
  );
  return new Map(
    [...texts].map(([name, text]) => {
      const { value, notes } = splitNotes(text);
      const isFunction =
        name === task ||
        value.includes('\n') ||
        (name.includes('.') && /^[\da-f]{64}$/.test(value));
      const shown = secrets.veil(name, value, isFunction);
      return [
        name,
        {
          value: varvals[name] === null ? null : shown,
          notes: notes?.map(redactCredentials),
          needs: name === task ? direct : namesIn(gendeps[name]).toSorted(byText),
          isFunction: isFunction || undefined,
          veiled: shown === value ? undefined : digestOf(text),
        },
      ];
    }),
  );
}
