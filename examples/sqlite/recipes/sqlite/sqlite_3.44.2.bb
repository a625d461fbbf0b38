SUMMARY = "An embeddable SQL database engine"
HOMEPAGE = "https://www.sqlite.org"
LICENSE = "blessing"

SRC_URI = "https://www.sqlite.org/2023/sqlite-autoconf-3440200.tar.gz"
SRC_URI[sha256sum] = "1c6719a148bc41cf0f2bbbe3926d7ce3f5ca09d878f1246fcc20767b175bb407"

inherit autotools

# One static library, which the shell links too, so that the large source file is compiled once.
EXTRA_OECONF = "--disable-shared --disable-static-shell"
EXTRA_OECONF += "--disable-readline --disable-dynamic-extensions --disable-fts4 --disable-fts5 --disable-rtree"
SELECTED_OPTIMIZATION = "-O1"
