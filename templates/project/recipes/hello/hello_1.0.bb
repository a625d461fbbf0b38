SUMMARY = "Prints a greeting"

# Found in files/ beside this recipe, and unpacked into ${S}, where the functions below start.
SRC_URI = "file://hello.c"

# The recipes whose headers, libraries and programs this one needs.
DEPENDS = ""

do_compile() {
    ${CC} ${CFLAGS} hello.c -o hello ${LDFLAGS}
}

do_install() {
    install -D -m 755 hello ${D}${bindir}/hello
}
