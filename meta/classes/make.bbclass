# For a plain Makefile whose install target honours DESTDIR.

MAKE_TARGETS ?= ""
MAKE_INSTALL_TARGETS ?= "install"

make_do_compile() {
    oe_runmake ${MAKE_TARGETS}
}

make_do_install() {
    oe_runmake DESTDIR="${D}" PREFIX="${prefix}" prefix="${prefix}" ${MAKE_INSTALL_TARGETS}
}

EXPORT_FUNCTIONS do_compile do_install
