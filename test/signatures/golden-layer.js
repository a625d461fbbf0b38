// A layer that touches each rule by which BitBake makes a signature.
import fs from 'node:fs';

export const GOLDEN_LAYER = {
  'conf/local.conf': `BB_SIGNATURE_EXCLUDE_FLAGS = "doc deps depends filename lineno func python task vardeps vardepsexclude \\
    vardepvalue vardepvalueexclude file-checksums export noexec"
BB_HASH_CODEPARSER_VALS = "WORKDIR=/ PN=none"
BB_BASEHASH_IGNORE_VARS += "JOBS LC_ALL"
pantry.jars.label[vardepsexclude] = "SHELF"
`,
  'conf/bblayers.conf':
    'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/meta"\naddpylib ${TOPDIR}/lib pantry\n',
  'lib/pantry/__init__.py': 'BBIMPORTS = ["jars"]\n',
  'lib/pantry/jars.py': `import bb.parse

def lid(d):
    return bb.utils.contains('FEATURES', 'wifi', 'open', 'shut', d)

@bb.parse.vardeps('HIDDEN')
def label(d):
    return d.getVar('FLAVOUR') + str(d.getVar('SHELF')) + lid(d)
`,
  'meta/classes/maker.bbclass': `maker_do_compile() {
    echo "$(helper) \${OPTIONS} \${JOBS} \${UNSET}" > \${WORKDIR}/out
    for word in \${@bb.utils.filter('FEATURES', 'wifi gps', d)}; do unused=$word; done
}
EXPORT_FUNCTIONS do_compile
addtask compile before do_build
`,
  'meta/recipes/files/input.txt': 'input\n',
  'meta/recipes/files/tree/a/leaf.txt': 'leaf\n',
  'meta/recipes/files/tree/b.txt': 'grüß\n',
  'meta/recipes/lib_1.0.bb': `inherit maker
export CFLAGS = "-O2 \${TUNE}"
TUNE = "plain"
TUNE:local = "tuned"
TUNE:append = " more"
FEATURES = "wifi audio"
OPTIONS = "a b c \${STAND_IN}"
OPTIONS:remove = "\${DROP}"
OPTIONS:remove = "c"
OPTIONS:remove = "never"
OPTIONS[speed] = "\${TUNE}"
DROP = "a"
STAND_IN = "real"
STAND_IN[vardepvalue] = "fixed \${PV}"
JOBS = "8"
helper() {
    echo grüß \${WHEN}
}
helper[vardepsexclude] = "WHEN"
do_compile[file-checksums] = "\${THISDIR}/files/input.txt:True \${THISDIR}/files/tree:True \${THISDIR}/files/absent:False"
do_compile[postfuncs] = "note"
python note() {
    bb.note(d.getVarFlag('OPTIONS', 'speed'), shout(d))
}
def shout(d):
    return d.expand('\${FLAVOUR}').upper()
FLAVOUR = "jam -secret"
FLAVOUR[vardepvalueexclude] = " -secret"
`,
  'meta/recipes/app_2.0.bb': `FLAVOUR = "plum"
HIDDEN = "declared"
SHELF = "top"
FEATURES = "audio"
python do_label() {
    bb.note(pantry.jars.label(d))
}
addtask label before do_build
do_label[depends] = "lib:do_compile"
`,
};

/** Each task's hash, from the names of its stamps. */
export function stampHashes(rig) {
  return Object.fromEntries(
    fs
      .readdirSync(rig.path('tmp/stamps'), { recursive: true })
      .sort()
      .map((name) => /^(\w+)\/[\d.]+\.(do_\w+)\.([0-9a-f]{64})$/.exec(name))
      .filter(Boolean)
      .map(([, recipe, task, hash]) => [`${recipe}:${task}`, hash]),
  );
}

/** Input files whose paths and base names sort differently, for the layers of a series. */
export const filesInOrder = (series) => ({
  'meta/conf/layer.conf': `BBPATH .= ":\${LAYERDIR}"
BBFILES += "\${LAYERDIR}/recipes/*.bb"
LAYERSERIES_CORENAMES = "${series}"
`,
  'meta/recipes/a/z.txt': 'z\n',
  'meta/recipes/b/y.txt': 'y\n',
  'meta/recipes/pair_1.0.bb': `do_check() {
    :
}
do_check[file-checksums] = "\${THISDIR}/a/z.txt:True \${THISDIR}/b/y.txt:True"
addtask check
`,
  'conf/local.conf':
    'BB_SIGNATURE_EXCLUDE_FLAGS = "deps filename lineno func task file-checksums"\n',
});
