import type { Variable } from './variable.js';

const image = (name: string, meaning: string, test = 'layer/image-class.test.js'): Variable => ({
  name,
  test,
  meaning: `In a [root file system or OCI image](rootfs.md): ${meaning}`,
});

export const DELIVERABLES: readonly Variable[] = [
  {
    name: 'BAKEBOX_PROVENANCE_BUILDER',
    test: 'attest/documents.test.js',
    meaning: 'The URI that [provenance](supply-chain.md) gives as its builder.',
  },
  {
    name: 'BAKEBOX_PROVENANCE_INVOCATION',
    test: 'attest/documents.test.js',
    meaning: 'The id or URL of this run, for [provenance](supply-chain.md).',
  },
  {
    name: 'BAKEBOX_SBOM_NAMESPACE',
    test: 'attest/documents.test.js',
    meaning:
      "The URL under which a [bill of materials](supply-chain.md) makes up its document's namespace.",
  },
  {
    name: 'BAKEBOX_SBOM_SUPPLIER',
    test: 'attest/documents.test.js',
    meaning:
      "The organisation that a [bill of materials](supply-chain.md) gives as its author and the recipes' supplier.",
  },
  image('IMAGE_CMD', 'the default command, or the default arguments of `IMAGE_ENTRYPOINT`.'),
  image('IMAGE_ENTRYPOINT', 'the program that a container runs, with its first arguments.'),
  image('IMAGE_ENV', 'the environment, as `NAME=VALUE` words.'),
  image('IMAGE_EXCLUDE', 'patterns for the paths to leave out.'),
  image('IMAGE_INSTALL', 'the recipes that it holds, with their `RDEPENDS`.'),
  image('IMAGE_LABELS', 'its labels, as `NAME=VALUE` words.'),
  image('IMAGE_PORTS', 'the ports that it exposes.'),
  image(
    'IMAGE_SYSTEM_FILES',
    "files and directories to copy from the recipe's toolchain image.",
    'verify/verify.test.js',
  ),
  image('IMAGE_SYSTEM_LIBRARIES', "`0` leaves out the toolchain's shared libraries."),
  image('IMAGE_TAG', 'its name in Docker. By default `${PN}:${PV}`.'),
  image('IMAGE_USER', 'the user that a container runs as.'),
  image('IMAGE_WORKDIR', 'the directory that a container starts in.'),
];
