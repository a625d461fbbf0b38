import type { Variable } from './variable.js';

const image = (name: string, meaning: string, test = 'layer/image-class.test.js'): Variable => ({
  name,
  test,
  meaning: `For the [\`image\` class](rootfs.md): ${meaning}`,
});

export const DELIVERABLES: readonly Variable[] = [
  {
    name: 'BAKEBOX_PROVENANCE_BUILDER',
    test: 'attest/documents.test.js',
    meaning:
      'The `builder.id` in [provenance](supply-chain.md). By default ' +
      '`urn:bakebox:builder:local`.',
  },
  {
    name: 'BAKEBOX_PROVENANCE_INVOCATION',
    test: 'attest/documents.test.js',
    meaning: 'The `invocationId` in [provenance](supply-chain.md), such as the URL of a CI job.',
  },
  {
    name: 'BAKEBOX_SBOM_NAMESPACE',
    test: 'attest/documents.test.js',
    meaning:
      'The start of the `documentNamespace` in a [bill of materials](supply-chain.md). A hash ' +
      'of the content follows it. By default `https://spdx.org/spdxdocs`.',
  },
  {
    name: 'BAKEBOX_SBOM_SUPPLIER',
    test: 'attest/documents.test.js',
    meaning:
      'The organisation that a [bill of materials](supply-chain.md) names as its author and the ' +
      "recipes' supplier. By default `NOASSERTION`.",
  },
  image('IMAGE_CMD', 'the default command, or the default arguments of `IMAGE_ENTRYPOINT`.'),
  image('IMAGE_ENTRYPOINT', 'the program that a container runs, with its first arguments.'),
  image('IMAGE_ENV', '`NAME=VALUE` words for the environment, which also has the usual `PATH`.'),
  image(
    'IMAGE_EXCLUDE',
    'paths to leave out with their contents, as in `/usr/include *.a`. `*` also matches `/`.',
  ),
  image('IMAGE_INSTALL', 'the recipes to include, with their `RDEPENDS`.'),
  image(
    'IMAGE_LABELS',
    '`NAME=VALUE` labels, added to `org.opencontainers.image.title` and `.version`.',
  ),
  image('IMAGE_PORTS', 'the ports to expose, as in `8080 53/udp`.'),
  image(
    'IMAGE_SYSTEM_FILES',
    "files and directories to copy from the recipe's toolchain image, such as `/bin/sh`. Links become files.",
    'verify/verify.test.js',
  ),
  image(
    'IMAGE_SYSTEM_LIBRARIES',
    "`0` leaves out the toolchain's dynamic loader and shared libraries.",
  ),
  image('IMAGE_TAG', 'the name in Docker. By default `${PN}:${PV}`.'),
  image(
    'IMAGE_USER',
    'the user that a container runs as, such as `1000:1000`. A name needs an `/etc/passwd` from some recipe.',
  ),
  image('IMAGE_WORKDIR', 'the directory that a container starts in.'),
];
