// The trial's project as a BitBake build directory, with a small core layer.
import { Rig } from '../../support/rig.js';
import { commonSettings, DESCRIBE_SOURCES, describeValues, sourceSettings, when } from './layer.js';

const GATED_TASKS = ['fetch', 'unpack', 'configure'];

// do_install is stored in SSTATE_DIR under its task hash, and a later run replaces what is there.
const BASE_CLASS = `S = "\${WORKDIR}/sources"
D = "\${TMPDIR}/installed/\${PN}"
SSTATE_DIR = "\${TOPDIR}/sstate"
GATES = "\${TOPDIR}/gates"
FILESPATH = "\${THISDIR}/\${@d.getVar("PN").replace("-native", "")}:\${THISDIR}/files"
PN[vardepvalue] = "\${PN}"
PV[vardepvalue] = "\${PV}"
BB_HASHCHECK_FUNCTION = "find_stored"
BB_SIGNATURE_EXCLUDE_FLAGS = "file-checksums filename lineno"

def find_stored(asked, d, **more):
    folder = d.getVar('SSTATE_DIR')
    return {task for task, name in asked['hash'].items() if os.path.exists(os.path.join(folder, name))}

addtask fetch
do_fetch[network] = "1"
do_fetch[file-checksums] = "\${@bb.fetch2.get_checksum_file_list(d)}"
do_fetch[vardeps] = "SRC_URI"
python do_fetch() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).download()
}

addtask unpack after do_fetch
do_unpack[cleandirs] = "\${S}"
python do_unpack() {
    bb.fetch2.Fetch(d.getVar('SRC_URI').split(), d).unpack(d.getVar('S'))
}

addtask configure after do_unpack
do_configure[dirs] = "\${B}"
do_configure[deptask] = "do_install"

addtask compile after do_configure
do_compile[dirs] = "\${B}"

addtask install after do_compile
do_install[dirs] = "\${SSTATE_DIR} \${B}"
do_install[cleandirs] = "\${D}"
do_install[postfuncs] = "store"
store() {
    tar -cf \${SSTATE_DIR}/\${BB_TASKHASH} -C \${D} .
}

addtask install_setscene
do_install_setscene[cleandirs] = "\${D}"
do_install_setscene() {
    tar -xpf \${SSTATE_DIR}/\${BB_TASKHASH} -C \${D}
}

addtask build after do_install
do_build[noexec] = "1"
`;

const readInstalled = (names) =>
  `(cd \${TMPDIR}/installed; find ${names.join(' ')} -type f -exec cksum {} +) | LC_ALL=C sort >> configured`;

// Nothing rewinds the work folder here, so each task writes its own file afresh.
const recipeText = (name, recipe, downloads) => `
${sourceSettings(recipe, downloads)}
${commonSettings(name, recipe, GATED_TASKS)}
do_configure() {
    : ${recipe.configureCode}
    ${DESCRIBE_SOURCES} > configured
    ${when(recipe.readsSysroot && recipe.depends.length, readInstalled(recipe.depends))}
}
${when(
  recipe.extraTask,
  `do_extra() {\n    echo ${recipe.extraTask} > \${B}/extra\n}
addtask extra after do_configure before do_compile`,
)}
do_compile() {
    ${describeValues(name)} > compiled
    ${when(recipe.fails, 'false')}
    cat configured ${when(recipe.extraTask, 'extra')} >> compiled
}
do_install() {
    : ${recipe.installCode}
    install -m ${recipe.mode} compiled \${D}
    ${when(recipe.installsExtra, 'cp -RP ${S}/on ${D}')}
}
`;

const configuration = (model, settings) => ({
  'conf/local.conf': Object.entries(settings)
    .map(([name, value]) => `${name} = "${value}"\n`)
    .join(''),
});

export const BITBAKE = {
  isBuiltIn: false,
  newRig: (t) =>
    Rig.buildDirectory(t, {
      'conf/bblayers.conf': 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/meta ${TOPDIR}/recipes"\n',
      'meta/classes/base.bbclass': BASE_CLASS,
    }),
  recipeText,
  configuration,
  gatedTasks: GATED_TASKS,
  outputs: (name) => ({ image: `tmp/installed/${name}` }),
  stamps: (name) => `tmp/stamps/${name}`,
  tmpdir: 'tmp',
  downloads: 'downloads',
  // Only .bakebox knows which stored results BitBake's hashes confuse, so sstate goes with it.
  buildDirectory: ['tmp', 'cache', 'downloads', '.bakebox', 'sstate'],
  records: ['.bakebox', 'sstate', 'tmp/stamps'],
  caches: ['../cache', 'sstate'],
};
