SUMMARY = "Keeps notes in an SQLite database"
LICENSE = "Apache-2.0"

SRC_URI = "file://Makefile file://notes.c file://notes.h file://libnotes.pc.in"
DEPENDS = "sqlite"

inherit make

EXTRA_OEMAKE = "VERSION=${PV}"
