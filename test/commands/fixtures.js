// Small metadata that the tests of commands and variables share.
import net from 'node:net';

/**
 * A base class with one shell task, which appends the recipe's name to `ran` in the build
 * directory.
 */
export const BASE = {
  'meta/classes/base.bbclass': `
addtask build
do_build[noexec] = "1"
addtask compile before do_build
do_compile[deptask] = "do_compile"
do_compile() {
    echo \${PN} >> \${TOPDIR}/ran
}
`,
};

export const recipes = (texts) =>
  Object.fromEntries(
    Object.entries(texts).map(([name, text]) => [`meta/recipes/${name}.bb`, `${text}\n`]),
  );

export const layerConf = (name, more = '') => `
BBPATH .= ":\${LAYERDIR}"
BBFILES += "\${LAYERDIR}/recipes/*.bb \${LAYERDIR}/recipes/*.bbappend"
BBFILE_COLLECTIONS += "${name}"
BBFILE_PATTERN_${name} = "^\${LAYERDIR_RE}/"
BBFILE_PRIORITY_${name} = "7"
${more}
`;

/** The lines of a file that tasks append to. It starts empty again. */
export function drain(rig, name = 'ran') {
  const lines = rig.exists(name) ? rig.read(name).trimEnd().split('\n') : [];
  rig.remove(name);
  return lines;
}

/** A loopback port that nothing listens on. */
export async function closedPort() {
  const server = net.createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
