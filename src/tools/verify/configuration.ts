import fs from 'node:fs';
import path from 'node:path';
import { GENERATED } from '../../project/kas/choice.js';
import type { Project } from '../../project/project.js';
import { readRegularFile } from '../../common/regular-file.js';

// What makes a scratch folder a build directory that shares nothing with the project's own but its
// downloads.

/** The value of a directory that is inside TOPDIR already, and otherwise a place for it there. */
const movedInside = (name: string, unset: string): string =>
  `\${@(lambda path, top: path if (os.path.normpath(path) + '/').startswith(top + '/') else top + '/outside' + ` +
  `os.path.normpath('/' + path))(d.getVar('${name}') or '${unset}', d.getVar('TOPDIR'))}`;

const ifSet = (name: string, value: string): string =>
  `\${@'${value}' if d.getVar('${name}') else ''}`;

function isolation(own: string, scratch: string): string[] {
  return [
    `TOPDIR = "${own}"`,
    ...['DL_DIR', 'BBFILES'].map((name) => `${name} := "\${@d.getVar('${name}') or ''}"`),
    `TOPDIR = "${scratch}"`,
    `TMPDIR := "${movedInside('TMPDIR', `${scratch}/tmp`)}"`,
    `DEPLOY_DIR := "${movedInside('DEPLOY_DIR', `${scratch}/tmp/deploy`)}"`,
    ...[
      'CACHE',
      'PERSISTENT_DIR',
      'SSTATE_DIR',
      'BB_HASHSERVE_DB_DIR',
      'BUILDHISTORY_DIR',
      'CCACHE_TOP_DIR',
    ].map((name) => `${name} = "${scratch}/${name.toLowerCase()}"`),
    ...['SSTATE_MIRRORS', 'BB_HASHSERVE_UPSTREAM', 'PRSERV_UPSTREAM'].map((name) => `${name} = ""`),
    `BB_HASHSERVE := "${ifSet('BB_HASHSERVE', 'auto')}"`,
    `PRSERV_HOST := "${ifSet('PRSERV_HOST', 'localhost:0')}"`,
  ];
}

/**
 * A list of layers may name them by way of TOPDIR, which for that moment has to be the project's
 * own.
 */
function layerList(own: string, scratch: string): string[] {
  return [
    `TOPDIR = "${own}"`,
    `require ${own}/conf/bblayers.conf`,
    'BBLAYERS ??= ""',
    'BBPATH ??= "${TOPDIR}"',
    ...['BBLAYERS', 'BBPATH'].map((name) => `${name} := "\${${name}}"`),
    `TOPDIR = "${scratch}"`,
  ];
}

/** What was generated from kas files is generated afresh. */
function isOwn(file: string): boolean {
  const status = fs.statSync(file, { throwIfNoEntry: false });
  return status?.isFile()
    ? !readRegularFile(file).toString('latin1').startsWith(GENERATED)
    : status !== undefined;
}

/**
 * Fills `scratch`, and gives the file to read after bitbake.conf. Both directories' names are safe
 * to put in variables.
 */
export function writeConfiguration(
  project: Project,
  scratch: string,
  variables: Readonly<Record<string, string>>,
): string {
  const own = project.buildDirectory;
  const write = (name: string, lines: readonly string[]): string => {
    const file = path.join(scratch, 'conf', name);
    fs.writeFileSync(file, `${lines.join('\n')}\n`);
    return file;
  };
  fs.mkdirSync(path.join(scratch, 'conf'), { recursive: true });
  if (fs.existsSync(path.join(own, 'conf')))
    fs.cpSync(path.join(own, 'conf'), path.join(scratch, 'conf'), {
      recursive: true,
      dereference: true,
      filter: isOwn,
    });
  const listsLayers =
    !project.manifest && !project.kas && fs.existsSync(path.join(own, 'conf/bblayers.conf'));
  if (listsLayers) write('bblayers.conf', layerList(own, scratch));
  const varied = Object.entries(variables).map(([name, value]) => `${name} = "${value}"`);
  return write('bakebox-verify.conf', [...isolation(own, scratch), ...varied]);
}
