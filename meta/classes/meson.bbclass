# For Meson, building outside the source tree.

B = "${WORKDIR}/build"

MESON_SOURCEPATH ?= "${S}"
# Optimisation comes from CFLAGS.
MESON_BUILDTYPE ?= "plain"
MESON_TARGET ?= ""

meson_do_configure() {
    meson setup "${B}" "${MESON_SOURCEPATH}" --prefix="${prefix}" --libdir="${libdir}" --sysconfdir="${sysconfdir}" \
        --localstatedir="${localstatedir}" --buildtype="${MESON_BUILDTYPE}" --wrap-mode=nodownload \
        ${PACKAGECONFIG_CONFARGS} ${EXTRA_OEMESON}
}

meson_do_compile() {
    ninja -C "${B}" ${PARALLEL_MAKE} ${MESON_TARGET}
}

meson_do_install() {
    meson install -C "${B}" --no-rebuild --destdir "${D}"
}

EXPORT_FUNCTIONS do_configure do_compile do_install
