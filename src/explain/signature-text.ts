import { byText } from '../common/text.js';
import { closureOf, positionOf, type SignatureInput } from '../metadata/signature-inputs/format.js';
import type { Cause } from '../run/cause.js';
import type { Signature } from './signature.js';
import { causeLines, shownPosition } from './wording.js';

type Heading = Pick<Signature, 'label' | 'taskHash' | 'unihash' | 'baseHash'>;

export interface Difference {
  readonly before: Heading;
  readonly after: Heading;
  readonly causes: readonly Cause[];
}

/** One signature in full, as plain data. Parts that are no longer available are left out. */
export interface Dump extends Heading, Pick<Signature, 'image' | 'taint'> {
  readonly dependencies: Readonly<Record<string, string>>;
  readonly files?: ReturnType<Signature['files']>;
  readonly variables?: Readonly<
    Record<
      string,
      Pick<SignatureInput, 'value' | 'notes' | 'needs'> & { file?: string; line?: number }
    >
  >;
}

export function headingOf({ label, taskHash, unihash, baseHash }: Signature): Heading {
  return { label, taskHash, unihash, baseHash };
}

export function dumpOf(signature: Signature): Dump {
  const { task, image, taint, dependencies } = signature;
  const signatureInputs = signature.signatureInputs();
  const variables =
    signatureInputs &&
    [...closureOf(signatureInputs, task)]
      .sort(([a], [b]) => byText(a, b))
      .map(
        ([name, { value, notes, needs, places }]) =>
          [name, { value, notes, needs, ...positionOf(places?.at(-1)) }] as const,
      );
  return {
    ...headingOf(signature),
    image,
    taint,
    dependencies: Object.fromEntries(
      Object.entries(dependencies).map(([name, { hash }]) => [name, hash]),
    ),
    files: signature.files(),
    variables: variables && Object.fromEntries(variables),
  };
}

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ['', `${title}:`, ...lines.map((line) => `  ${line}`.trimEnd())] : [];

export function dumpText(dump: Dump, root: string): string {
  const variables = Object.entries(dump.variables ?? {}).flatMap(
    ([name, { value, notes = [], file, line }]) => {
      const place = file ? `  # ${shownPosition({ file, line }, root)}` : '';
      const block = value?.includes('\n') ? value.trimEnd().split('\n') : undefined;
      const oneLine = value === null ? `${name} is not set` : `${name} = "${value}"`;
      const head = block ? `${name}:` : oneLine;
      return [head + place, ...[...(block ?? []), ...notes].map((text) => `    ${text}`)];
    },
  );
  return `${[
    `task: ${dump.label}`,
    `task hash: ${dump.taskHash}`,
    ...(dump.unihash === dump.taskHash ? [] : [`unihash: ${dump.unihash}`]),
    `base hash: ${dump.baseHash}`,
    ...(dump.image ? [`image: ${dump.image.name} (${dump.image.identity})`] : []),
    ...(dump.taint ? [`taint: ${dump.taint}`] : []),
    ...section(
      'dependencies',
      Object.entries(dump.dependencies).map(([name, hash]) => `${name} ${hash}`),
    ),
    ...section(
      'files',
      (dump.files ?? []).map(({ name, md5, shape }) =>
        [name, md5, shape].filter(Boolean).join(' '),
      ),
    ),
    ...section('variables and functions', dump.variables ? variables : ['(no longer on record)']),
  ].join('\n')}\n`;
}

export function differenceText({ before, after, causes }: Difference, root: string): string {
  const lines = causes.flatMap((cause) => causeLines(cause, { task: after.label, root }));
  const heading = [
    `before: ${before.label} ${before.taskHash}`,
    `after:  ${after.label} ${after.taskHash}`,
  ];
  return `${[...heading, '', ...(lines.length > 0 ? lines : ['The signatures are the same.'])].join('\n')}\n`;
}
