// A small stand-in for OpenEmbedded's sstate class, for a Rig.buildDirectory.

/**
 * `do_bake` can be restored from ${SHELF}, and `do_knead` comes before it. Each notes what it did
 * in ${TOPDIR}/diary.
 */
export const SSTATE_CLASS = `SHELF ?= "\${TOPDIR}/shelf"
BB_HASHCHECK_FUNCTION = "on_the_shelf"
BB_BASEHASH_IGNORE_VARS += "SHELF diary"

def on_the_shelf(asked, d, **more):
    return {task for task, name in asked['unihash'].items() if os.path.exists(d.expand('\${SHELF}/') + name)}

def diary(d):
    with open(d.expand('\${TOPDIR}/diary'), 'a') as file:
        file.write(d.expand('\${PN}:\${BB_CURRENTTASK}\\n'))

python do_knead() {
    diary(d)
}
python do_bake() {
    diary(d)
    bb.utils.mkdirhier(d.getVar('SHELF'))
    open(d.expand('\${SHELF}/\${BB_UNIHASH}'), 'w').close()
}
python do_bake_setscene() {
    diary(d)
}
do_knead[deptask] = "do_bake"
addtask knead
addtask bake after do_knead before do_build
addtask bake_setscene
`;

/** What the tasks have noted since this was last asked, sorted. */
export function takeDiary(rig) {
  const entries = rig.exists('diary') ? rig.read('diary').trim().split('\n').sort() : [];
  rig.remove('diary');
  return entries;
}
