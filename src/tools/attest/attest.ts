import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { writeFileAtomically } from '../../common/paths.js';
import { targetsOf } from '../../engine/planning.js';
import type { Workspace } from '../../engine/workspace.js';
import { redactCredentials } from '../../common/redact.js';
import type { OwnSetting } from '../../metadata/configuration.js';
import { hashFile, type HashedFile } from './files.js';
import { takeInventory, type Inventory } from './inventory.js';
import { provenanceStatement } from './provenance.js';
import { withoutCredentials } from './sources.js';
import { spdxDocument } from './spdx.js';

export interface AttestOptions {
  readonly kind: 'sbom' | 'provenance';
  /** By default those of bakebox.yaml. */
  readonly targets: readonly string[];
  /** The file to write, for one target; or the folder for a file each. */
  readonly output?: string;
  readonly directory?: string;
  /** For provenance: the files to attest, in place of the target's own. */
  readonly subjects?: readonly string[];
}

export interface Attestation {
  readonly target: string;
  readonly text: string;
  /** Where it was written, if anywhere. */
  readonly file: string | undefined;
}

const SUFFIXES = { sbom: 'spdx.json', provenance: 'intoto.json' } as const;
const LAST_SECOND = Date.UTC(9999, 11, 31) / 1000;

function uriSetting({ metadata }: Workspace, name: OwnSetting): string | undefined {
  const value = metadata.setting(name);
  if (value === undefined) return undefined;
  if (URL.canParse(value) && !value.includes('#')) return withoutCredentials(value);
  return fail('bad-value', `${name} is not an absolute URI without a #`, {
    position: metadata.main.origins[name],
    remedy: 'Write it as https://example.org/path.',
  });
}

/** Never the current time, so that the same build always gives the same document. */
function creationTime({ options }: Workspace, { target }: Inventory): Date {
  const text = options.env['SOURCE_DATE_EPOCH'] || target.epoch || '0';
  if (/^\d+$/.test(text) && Number(text) <= LAST_SECOND) return new Date(Number(text) * 1000);
  return fail('bad-value', `SOURCE_DATE_EPOCH is "${text}"`, {
    remedy: 'Give seconds since 1970, as `date +%s` does.',
  });
}

function hashSubject(name: string, cwd: string): HashedFile {
  const file = path.resolve(cwd, name);
  if (fs.statSync(file, { throwIfNoEntry: false })?.isFile())
    return hashFile(file, path.basename(file));
  return fail('no-subject', `${name} is not a file`, {
    remedy: 'Give --subject the path of a file that the build made.',
  });
}

function documentOf(
  workspace: Workspace,
  inventory: Inventory,
  { kind, subjects = [] }: AttestOptions,
): object {
  const { metadata, options } = workspace;
  if (kind === 'sbom') {
    return spdxDocument(inventory, {
      created: creationTime(workspace, inventory),
      supplier: metadata.setting('BAKEBOX_SBOM_SUPPLIER'),
      namespace: uriSetting(workspace, 'BAKEBOX_SBOM_NAMESPACE'),
    });
  }
  return provenanceStatement(inventory, {
    builder: uriSetting(workspace, 'BAKEBOX_PROVENANCE_BUILDER'),
    invocation: redactCredentials(metadata.setting('BAKEBOX_PROVENANCE_INVOCATION') ?? ''),
    subjects: subjects.map((name) => hashSubject(name, options.cwd)),
    environment: Object.keys(metadata.setup.python.env).sort(),
  });
}

/** Brings each target up to date, and describes it. Undefined if a build failed. */
export async function attest(
  workspace: Workspace,
  options: AttestOptions,
): Promise<Attestation[] | undefined> {
  const { kind, output, directory } = options;
  const targets = targetsOf(workspace, options.targets);
  if (targets.length > 1 && !directory) {
    fail(
      'usage',
      `each target has a document of its own, and there are ${targets.length}: ${targets.join(' ')}`,
      {
        remedy: 'Name one target, or a folder for them all with --directory DIR.',
      },
    );
  }
  const attestations: Attestation[] = [];
  for (const target of targets) {
    const inventory = await takeInventory(workspace, target);
    if (!inventory) return undefined;
    const text = `${JSON.stringify(documentOf(workspace, inventory, options), null, 2)}\n`;
    const file = directory
      ? path.join(directory, `${inventory.target.label.replace(/[:/]/g, '-')}.${SUFFIXES[kind]}`)
      : output;
    if (file) writeFileAtomically(path.resolve(workspace.options.cwd, file), text);
    attestations.push({ target, text, file });
  }
  return attestations;
}
