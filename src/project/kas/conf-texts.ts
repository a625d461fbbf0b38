import path from 'node:path';
import { realLocation } from '../../common/paths.js';
import { fail } from '../../common/diagnostic.js';
import { byText } from '../../common/text.js';
import { has } from '../choice.js';
import type { Manifest } from '../project.js';
import type { ConfTexts } from './conf-files.js';
import type { Merged } from './merged.js';

/** Before this format, the default distro was poky. */
const NODISTRO_SINCE = 22;

export interface ConfInputs extends Pick<Manifest, 'layers' | 'builtInLayer'> {
  readonly merged: Merged;
  readonly buildDirectory: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly multiconfigs: readonly string[];
  readonly masks: readonly string[];
}

function header(entries: Readonly<Record<string, string>> = {}): string {
  return Object.entries(entries)
    .sort(([a], [b]) => byText(a, b))
    .map(([name, text]) => `# ${name.replace(/[\r\n\\]/g, ' ')}\n${text}\n`)
    .join('');
}

function layerList({ merged, layers, builtInLayer, buildDirectory, masks }: ConfInputs): string {
  // `..` leads elsewhere from a build directory that is reached through a link.
  const spelling = (layer: string): string =>
    realLocation(buildDirectory) === buildDirectory
      ? `\${TOPDIR}/${path.relative(buildDirectory, layer)}`
      : layer;
  const listed = layers.filter((layer) => layer !== builtInLayer).map(spelling);
  return (
    header(merged.content.bblayers_conf_header) +
    [
      `BBLAYERS ?= " \\\n    ${listed.join(' \\\n    ')}"`,
      'BBPATH ?= "${TOPDIR}"',
      'BBFILES ??= ""',
      ...(builtInLayer ? [`BBLAYERS += "${builtInLayer}"`] : []),
      ...masks.map((mask) => `BBMASK += "${mask}"`),
      '',
    ].join('\n')
  );
}

function fromEnvironment(name: string, { variables }: ConfInputs): string | undefined {
  const value = variables[name];
  if (value === undefined || /^[^\s"\\]+$/.test(value)) return value;
  return fail('bad-value', `${name} is ${JSON.stringify(value)}`, {
    remedy: 'Give one name, without spaces or quotes.',
  });
}

function localConf(inputs: ConfInputs): string {
  const {
    merged: { content, version },
    layers,
    multiconfigs,
  } = inputs;
  const isPoky =
    version < NODISTRO_SINCE && layers.some((layer) => has(layer, 'conf/distro/poky.conf'));
  return (
    header(content.local_conf_header) +
    [
      `MACHINE ??= "${fromEnvironment('KAS_MACHINE', inputs) ?? content.machine ?? 'qemux86-64'}"`,
      `DISTRO ??= "${fromEnvironment('KAS_DISTRO', inputs) ?? content.distro ?? (isPoky ? 'poky' : 'nodistro')}"`,
      `BBMULTICONFIG ?= "${multiconfigs.join(' ')}"`,
      '',
    ].join('\n')
  );
}

export function confTexts(inputs: ConfInputs): ConfTexts {
  return { 'bblayers.conf': layerList(inputs), 'local.conf': localConf(inputs) };
}
