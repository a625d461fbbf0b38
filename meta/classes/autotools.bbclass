# For a configure script and make. The script is generated if it is missing or older than its source.

AUTOTOOLS_SCRIPT_PATH ?= "${S}"
CONFIGURE_SCRIPT ?= "${AUTOTOOLS_SCRIPT_PATH}/configure"
EXTRA_AUTORECONF ?= ""
CONFIGUREOPTS ?= "\
    --prefix=${prefix} --exec-prefix=${exec_prefix} --bindir=${bindir} --sbindir=${sbindir} --libdir=${libdir} \
    --libexecdir=${libexecdir} --includedir=${includedir} --datadir=${datadir} --infodir=${infodir} --mandir=${mandir} \
    --sysconfdir=${sysconfdir} --localstatedir=${localstatedir}"

oe_runconf() {
    if [ ! -f "${CONFIGURE_SCRIPT}" ]; then
        bbfatal "There is no ${CONFIGURE_SCRIPT}, nor a configure.ac to make it from. Check S."
    fi
    [ -x "${CONFIGURE_SCRIPT}" ] || chmod +x "${CONFIGURE_SCRIPT}"
    "${CONFIGURE_SCRIPT}" ${CONFIGUREOPTS} ${PACKAGECONFIG_CONFARGS} ${EXTRA_OECONF} "$@"
}

autotools_do_configure() {
    for source in "${AUTOTOOLS_SCRIPT_PATH}/configure.ac" "${AUTOTOOLS_SCRIPT_PATH}/configure.in"; do
        if [ -f "$source" ] && { [ ! -f "${CONFIGURE_SCRIPT}" ] || [ "$source" -nt "${CONFIGURE_SCRIPT}" ]; }; then
            autoreconf --force --install ${EXTRA_AUTORECONF} "${AUTOTOOLS_SCRIPT_PATH}"
        fi
    done
    oe_runconf
}

autotools_do_compile() {
    oe_runmake
}

autotools_do_install() {
    oe_runmake DESTDIR="${D}" install
    # Libtool archives name ${libdir}, which at build time is the image's and not the sysroot's.
    find "${D}" -name '*.la' ! -type d -exec rm -f {} +
}

EXPORT_FUNCTIONS do_configure do_compile do_install
