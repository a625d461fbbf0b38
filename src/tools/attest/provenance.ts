import { fail } from '../../common/diagnostic.js';
import type { Toolchain } from './component.js';
import type { HashedFile } from './files.js';
import type { Inventory, Member } from './inventory.js';
import { purlOf, type Source } from './sources.js';

export interface ProvenanceOptions {
  /** A URI for the machine or service that ran the build. */
  readonly builder?: string;
  /** A URL or id of this run. */
  readonly invocation?: string;
  /** In place of the target's own files. */
  readonly subjects?: readonly HashedFile[];
  /** The variables that the build took from its environment. Their values could be secrets. */
  readonly environment: readonly string[];
}

/** Its parameters are described in docs/supply-chain.md. */
const BUILD_TYPE = 'urn:bakebox:build:v1';
const LOCAL_BUILDER = 'urn:bakebox:builder:local';

const fileDescriptor = ({ name, sha256 }: HashedFile): object => ({ name, digest: { sha256 } });

function sourceDescriptor(
  { name, location, revision, version, purl, checksums }: Source,
  kind: string,
): object {
  const digest = revision?.system === 'git' ? { gitCommit: revision.id } : checksums;
  return {
    name,
    uri: purl ?? location,
    digest: Object.keys(digest).length > 0 ? digest : undefined,
    annotations: { kind, version, revision: revision?.id },
  };
}

function toolchainDescriptor({ name, pinned, platform, sha256 }: Toolchain): object {
  return pinned
    ? { name, digest: { sha256 }, annotations: { kind: 'image', platform } }
    : {
        name,
        uri: `urn:bakebox:host-toolchain:${sha256}`,
        annotations: { kind: 'host-toolchain', platform },
      };
}

function recipeDescriptor({
  label,
  recipe: { pn, pv },
  licence,
  buildNeeds,
  runtimeNeeds,
}: Member): object {
  const annotations = {
    kind: 'recipe',
    license: licence.expression,
    depends: buildNeeds,
    rdepends: runtimeNeeds,
  };
  return { name: label, uri: purlOf('generic', pn, pv), annotations };
}

function dependencies({ members, configuration, layers }: Inventory): object[] {
  const inputs = [...configuration, ...members.flatMap((member) => member.inputs)];
  const all = [
    ...members
      .flatMap((member) => member.sources)
      .map((source) => sourceDescriptor(source, 'source')),
    ...layers.map((source) => sourceDescriptor(source, 'layer')),
    ...members.flatMap((member) => member.toolchains).map(toolchainDescriptor),
    ...members.map(recipeDescriptor),
    ...inputs.map((file) => ({ ...fileDescriptor(file), annotations: { kind: 'file' } })),
  ];
  return [...new Map(all.map((descriptor) => [JSON.stringify(descriptor), descriptor])).values()];
}

/** A recipe with no files of its own stands for those that it needs at run time. */
function filesOf({ target, members }: Inventory): readonly HashedFile[] {
  if (target.files?.length) return target.files;
  const needed = new Set(target.runtimeNeeds);
  for (const label of needed)
    members
      .find((member) => member.label === label)
      ?.runtimeNeeds.forEach((next) => needed.add(next));
  return members.filter(({ label }) => needed.has(label)).flatMap(({ files = [] }) => files);
}

function subjectsOf(inventory: Inventory, named: readonly HashedFile[] | undefined): object[] {
  const { contents, label, recipe } = inventory.target;
  const files = named?.length ? named : filesOf(inventory);
  if (files.length === 0) {
    fail('no-subject', `${label} installs and deploys no file, so there is nothing to attest`, {
      position: { file: recipe.file },
      remedy: 'Name the files that the build made, with --subject FILE.',
    });
  }
  const image = contents && {
    name: contents.tag,
    digest: { sha256: contents.digest.replace('sha256:', '') },
  };
  return [...files.map(fileDescriptor), ...(image && files !== named ? [image] : [])];
}

/**
 * An in-toto statement with SLSA provenance v1. It has no times, which a restored build could not
 * give truly.
 */
export function provenanceStatement(inventory: Inventory, options: ProvenanceOptions): object {
  const { builder, invocation, subjects, environment } = options;
  const { target, task, bakeboxVersion } = inventory;
  return {
    _type: 'https://in-toto.io/Statement/v1',
    subject: subjectsOf(inventory, subjects),
    predicateType: 'https://slsa.dev/provenance/v1',
    predicate: {
      buildDefinition: {
        buildType: BUILD_TYPE,
        externalParameters: { target: target.label, task, environment },
        resolvedDependencies: dependencies(inventory),
      },
      runDetails: {
        builder: { id: builder ?? LOCAL_BUILDER, version: { bakebox: bakeboxVersion } },
        metadata: invocation ? { invocationId: invocation } : undefined,
      },
    },
  };
}
