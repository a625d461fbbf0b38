import type { Variable } from './variable.js';

export const FETCHING: readonly Variable[] = [
  {
    name: 'BB_ALLOWED_NETWORKS',
    test: 'fetch/test_fetch_http.py',
    meaning:
      'The only hosts that URLs, mirrors, submodules and redirects may use, as in `example.org ' +
      '*.gnu.org`. Mirrors on other hosts are skipped.',
  },
  {
    name: 'BB_FETCH_PREMIRRORONLY',
    test: 'conformance/cases/legacy-fetch-glossary-mirrors.case',
    meaning: 'With `1`, sources come only from `DL_DIR`, `PREMIRRORS` and local repositories.',
  },
  {
    name: 'BB_GENERATE_MIRROR_TARBALLS',
    test: 'conformance/cases/fetch-git-mirror-tarball.case',
    meaning:
      'With `1`, each git or Mercurial clone is also left in `DL_DIR` as a tarball, for a mirror to serve.',
  },
  {
    name: 'BB_GIT_SHALLOW',
    test: 'fetch/test_fetch_git.py',
    meaning:
      'With `1`, a tarball of the last `BB_GIT_SHALLOW_DEPTH` commits is kept instead of a ' +
      'whole clone.',
  },
  {
    name: 'BB_NO_NETWORK',
    test: 'fetch/test_fetch_http.py',
    meaning:
      'With `1`, any fetch that needs the network is an error. `DL_DIR`, local `PREMIRRORS` and ' +
      'local repositories still work.',
  },
  {
    name: 'BB_SRCREV_POLICY',
    test: 'fetch/test_fetch_git.py',
    meaning:
      '`clear` (the default) looks up a floating revision on every run, and `cache` keeps the ' +
      'last answer. A pin in `bakebox.lock` overrides both.',
  },
  {
    name: 'BB_STRICT_CHECKSUM',
    test: 'conformance/cases/fetch-strict-checksum.case',
    meaning:
      'A download without a checksum normally causes a warning. `1` makes it an error, and ' +
      '`ignore` silences it.',
  },
  {
    name: 'BZRDIR',
    test: 'glossary/examples.test.js',
    meaning: 'Where Bazaar branches are checked out. By default `bzr/` in `DL_DIR`.',
  },
  {
    name: 'CVSDIR',
    test: 'glossary/examples.test.js',
    meaning: 'Where CVS modules are checked out. By default `cvs/` in `DL_DIR`.',
  },
  {
    name: 'DL_DIR',
    test: 'conformance/cases/fetch-names-and-download-directory.case',
    meaning: "The folder of downloads. Builds may share it, BitBake's included.",
  },
  {
    name: 'FETCHCMD',
    suffix: '_<scheme>',
    test: 'fetch/test_fetch_http.py',
    meaning: 'The client to run for a scheme, such as `FETCHCMD_git`. It runs in a container.',
  },
  {
    name: 'FILESPATH',
    test: 'conformance/cases/fetch-local-files.case',
    meaning: 'The colon-separated folders that are searched, in order, for `file://` sources.',
  },
  {
    name: 'GITDIR',
    test: 'conformance/cases/legacy-fetch-glossary-git.case',
    meaning: 'Where git clones are kept. By default `git2/` in `DL_DIR`.',
  },
  {
    name: 'HGDIR',
    test: 'glossary/examples.test.js',
    meaning: 'Where Mercurial clones are kept. By default `hg/` in `DL_DIR`.',
  },
  {
    name: 'MIRRORS',
    test: 'conformance/cases/legacy-fetch-glossary-mirrors.case',
    meaning: 'Pairs of a URL pattern and its replacement, tried after the URL itself.',
  },
  {
    name: 'P4DIR',
    test: 'glossary/examples.test.js',
    meaning: 'Where Perforce files are fetched to. By default `p4/` in `DL_DIR`.',
  },
  {
    name: 'PREMIRRORS',
    test: 'conformance/cases/legacy-fetch-glossary-mirrors.case',
    meaning: 'Pairs of a URL pattern and its replacement, tried before the URL itself.',
  },
  {
    name: 'REPODIR',
    test: 'glossary/examples.test.js',
    meaning: 'Where the `repo` tool syncs to. By default `repo/` in `DL_DIR`.',
  },
  {
    name: 'SRC_URI',
    test: 'conformance/cases/fetch-archives.case',
    meaning:
      "The recipe's sources, as URLs with `;name=value` parameters. [Fetching](fetching.md) lists the schemes.",
  },
  {
    name: 'SRCDATE',
    test: 'fetch/test_fetch_vcs.py',
    meaning: 'The date as of which CVS sources are checked out.',
  },
  {
    name: 'SRCREV',
    test: 'conformance/cases/fetch-git-revision.case',
    meaning:
      'The revision to check out; `SRCREV_NAME` for a URL with `;name=NAME`. Give a full commit id, or the server ' +
      'is asked in every run.',
  },
  {
    name: 'SRCREV_FORMAT',
    test: 'conformance/cases/fetch-git-named.case',
    meaning:
      'A template that combines the revisions of several named URLs into one version string. In ' +
      '`machine_meta`, each name is replaced by its revision.',
  },
  {
    name: 'SVNDIR',
    test: 'fetch/test_fetch_vcs.py',
    meaning: 'Where Subversion modules are checked out. By default `svn/` in `DL_DIR`.',
  },
];
