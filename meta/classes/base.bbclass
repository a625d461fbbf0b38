# The tasks that every recipe has.

inherit logging

python () {
    bakelib.recipe.finish(d)
}

addtask fetch
do_fetch[dirs] = "${WORKDIR}"
do_fetch[file-checksums] = "${@bb.fetch2.get_checksum_file_list(d)}"
do_fetch[vardeps] += "BAKEBOX_REVISIONS"
python base_do_fetch() {
    bakelib.sources.fetch(d)
}

addtask unpack after do_fetch
do_unpack[dirs] = "${WORKDIR}"
do_unpack[file-checksums] = "${@bb.fetch2.get_checksum_file_list(d)}"
do_unpack[vardeps] += "BB_GIT_DEFAULT_DESTSUFFIX BB_GIT_SHALLOW BB_GIT_SHALLOW_DEPTH"
python base_do_unpack() {
    bakelib.unpack.unpack(d)
}

addtask patch after do_unpack
do_patch[dirs] = "${S}"
python base_do_patch() {
    bakelib.patch.apply_all(d)
}

addtask configure after do_patch
do_configure[dirs] = "${B}"
do_configure[deptask] = "do_populate_sysroot"
base_do_configure() {
    :
}

addtask compile after do_configure
do_compile[dirs] = "${B}"
base_do_compile() {
    if [ -e Makefile ] || [ -e makefile ] || [ -e GNUmakefile ]; then
        oe_runmake
    fi
}

addtask install after do_compile
do_install[dirs] = "${D} ${B}"
do_install[outputs] = "${D}"
base_do_install() {
    :
}

addtask populate_sysroot after do_install
do_populate_sysroot[outputs] = "${SYSROOT_DESTDIR}"
do_populate_sysroot[sysroot] = "target"
do_populate_sysroot[vardeps] += "${SYSROOT_PREPROCESS_FUNCS}"
python base_do_populate_sysroot() {
    bakelib.staging.stage(d)
}

# Only an image's build runs it. Naming itself in [recrdeptask] leads on through RDEPENDS, and allows a loop of them.
addtask populate_runtime after do_install
do_populate_runtime[recrdeptask] = "do_populate_runtime"
do_populate_runtime[outputs] = "${RUNTIME_DESTDIR}"
do_populate_runtime[sysroot] = "runtime"
python do_populate_runtime() {
    bakelib.runtime.stage(d)
}

IMAGE_SYSTEM_FILES ??= ""
BAKEBOX_RUNTIME_NAMES = "${@bakelib.runtime.names(d)}"

# It runs only if the recipe gives it a body.
addtask deploy after do_install
do_deploy[dirs] = "${B}"
do_deploy() {
}

addtask build after do_install do_populate_sysroot do_deploy
do_build[noexec] = "1"
do_build[recrdeptask] = "do_install"
do_build() {
}

addtask install_all after do_install
do_install_all[noexec] = "1"
do_install_all[recrdeptask] = "do_install do_install_all"
do_install_all() {
}

addtask clean
do_clean[nostamp] = "1"
do_clean[mounts] = "${BAKEBOX_RECIPE_DIR}/stamps:rw"
python do_clean() {
    bakelib.recipe.clean(d)
}

# Other projects may be using the cache, so its entries are passed over rather than deleted.
addtask cleansstate after do_clean
do_cleansstate[nostamp] = "1"
do_cleansstate[mounts] = "${BAKEBOX_RECIPE_DIR}/stamps:rw"
python do_cleansstate() {
    bb.build.write_taint('do_fetch', d)
}

addtask cleanall after do_cleansstate
do_cleanall[nostamp] = "1"
do_cleanall[mounts] = "${DL_DIR}:rw"
python do_cleanall() {
    bb.fetch2.Fetch([], d).clean()
}

addtask listtasks
do_listtasks[nostamp] = "1"
python do_listtasks() {
    bakelib.recipe.list_tasks(d)
}

do_fetch[doc] = "Downloads SRC_URI"
do_unpack[doc] = "Unpacks the sources"
do_patch[doc] = "Applies the patches in SRC_URI"
do_configure[doc] = "Configures the build"
do_compile[doc] = "Compiles"
do_install[doc] = "Installs the result into D"
do_populate_sysroot[doc] = "Offers what was installed to the recipes that depend on this one"
do_populate_runtime[doc] = "Offers what was installed to the images that hold this recipe"
do_deploy[doc] = "Puts finished files into DEPLOYDIR"
do_build[doc] = "The default: installs, populates the sysroot and deploys"
do_install_all[doc] = "Installs the recipe and all that it needs, to build or to run"
do_clean[doc] = "Removes the recipe's work and stamps"
do_cleansstate[doc] = "Cleans, and has the next build do without the cache"
do_cleanall[doc] = "The same, and removes the recipe's downloads"
do_listtasks[doc] = "Lists the recipe's tasks"

BAKEBOX_BEFORE_TASK = "base_rewind"
python base_rewind() {
    bakelib.rewind.begin_task(d)
}

BAKEBOX_AFTER_TASK = "base_record_work"
python base_record_work() {
    bakelib.rewind.end_task(d)
}

# A shell function's signature covers the exported variables. Python tasks get them by depending on this one.
base_environment() {
    :
}

BAKEBOX_MAKE_JOBS = "${@d.getVar('PARALLEL_MAKEINST') if d.getVar('BB_RUNTASK') == 'do_install' else d.getVar('PARALLEL_MAKE')}"

oe_runmake() {
    echo ${MAKE} ${BAKEBOX_MAKE_JOBS} ${EXTRA_OEMAKE} "$@"
    ${MAKE} ${BAKEBOX_MAKE_JOBS} ${EXTRA_OEMAKE} "$@"
}

EXPORT_FUNCTIONS do_fetch do_unpack do_patch do_configure do_compile do_install do_populate_sysroot
