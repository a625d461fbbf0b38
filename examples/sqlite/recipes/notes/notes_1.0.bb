SUMMARY = "A command-line notebook"
LICENSE = "Apache-2.0"

SRC_URI = "file://main.c"
DEPENDS = "libnotes"

do_compile() {
    # Linked statically, so that the exported program runs on any Linux.
    ${CC} ${CFLAGS} main.c -o notes -static ${LDFLAGS} $(pkg-config --static --cflags --libs libnotes)
}

do_install() {
    install -D -m 755 notes ${D}${bindir}/notes
}
