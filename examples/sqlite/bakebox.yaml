version: 1
layers: [./recipes]
targets: [notes]
vars:
  # The sqlite3 npm package ships the upstream tarball, so the build needs no internet.
  PREMIRRORS: https://www.sqlite.org/.* file://${BAKEBOX_INSTALL_DIR}/node_modules/sqlite3/deps/
