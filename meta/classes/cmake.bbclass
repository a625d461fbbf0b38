# For CMake, building outside the source tree.

B = "${WORKDIR}/build"

OECMAKE_SOURCEPATH ?= "${S}"
OECMAKE_GENERATOR ?= "Ninja"
OECMAKE_TARGET_COMPILE ?= "all"
OECMAKE_TARGET_INSTALL ?= "install"

cmake_do_configure() {
    cmake -S "${OECMAKE_SOURCEPATH}" -B "${B}" -G "${OECMAKE_GENERATOR}" \
        -DCMAKE_INSTALL_PREFIX="${prefix}" \
        -DCMAKE_INSTALL_LIBDIR="${@os.path.relpath(d.getVar('libdir'), d.getVar('prefix') or '/')}" \
        ${PACKAGECONFIG_CONFARGS} ${EXTRA_OECMAKE}
}

cmake_do_compile() {
    cmake --build "${B}" --target ${OECMAKE_TARGET_COMPILE} -- ${PARALLEL_MAKE}
}

cmake_do_install() {
    DESTDIR="${D}" cmake --build "${B}" --target ${OECMAKE_TARGET_INSTALL}
}

EXPORT_FUNCTIONS do_configure do_compile do_install
