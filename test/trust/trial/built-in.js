// The trial's project with the built-in layer.
import { Rig } from '../../support/rig.js';
import { commonSettings, DESCRIBE_SOURCES, describeValues, sourceSettings, when } from './layer.js';

const GATED_TASKS = ['fetch', 'unpack', 'patch', 'configure'];

const READ_SYSROOTS = `find \${RECIPE_SYSROOT} \${RECIPE_SYSROOT_NATIVE} -type f -exec cksum {} + | LC_ALL=C sort >> configured`;

const sources = (name, recipe, downloads) =>
  ({
    'file://': sourceSettings(recipe, downloads),
    externalsrc: `inherit externalsrc\nEXTERNALSRC = "recipes/${name}/files"`,
    layer: 'S = "${THISDIR}/files"\nB = "${WORKDIR}/build"',
  })[recipe.source];

const addedTask = (task, word, file, order) =>
  when(word, `do_${task}() {\n    echo ${word} >> ${file}\n}\naddtask ${task} ${order}`);

const BEFORE_COMPILE = 'after do_configure before do_compile';

// The tasks append to their files and move them, so any that ran on a used tree would give another
// result.
const recipeText = (name, recipe, downloads) => `
${when(name.endsWith('-native'), 'inherit native')}
${sources(name, recipe, downloads)}
${commonSettings(name, recipe, GATED_TASKS)}
GATES = "/gates"
BAKEBOX_MOUNTS += "\${BAKEBOX_PROJECT_DIR}/gates:/gates:rw"
${when(recipe.setsEmpty, 'MAYBE = ""')}
do_configure() {
    : ${recipe.configureCode}
    ${DESCRIBE_SOURCES} >> configured
    [ \${S}/on/table.in -nt \${S}/on/table.out ] || echo up to date >> configured
    ${when(recipe.readsSysroot && recipe.depends.length, READ_SYSROOTS)}
    ${when(recipe.leftovers, `echo ${recipe.leftovers} | tee -a $HOME/.left >> /tmp/left`)}
}
${addedTask('extra', recipe.extraTask, 'configured', BEFORE_COMPILE)}
${addedTask('one', recipe.unordered?.one, 'by-one', BEFORE_COMPILE)}
${addedTask('two', recipe.unordered?.two, 'by-two', BEFORE_COMPILE)}
do_compile() {
    ${describeValues(name)} >> compiled
    echo \${@d.getVar('MAYBE') is None} >> compiled
    cat configured ${when(recipe.unordered, 'by-one by-two')} >> compiled
    ${when(recipe.fails, 'rm configured; false')}
}
do_install() {
    place=\${D}\${datadir}/${name}
    mkdir -p $place/empty
    echo ${recipe.installCode} >> left-by-install
    echo * >> compiled
    ${when(recipe.leftovers, 'cat $HOME/.left /tmp/left >> compiled || true')}
    mv compiled $place
    chmod ${recipe.mode} $place/compiled
    ${when(recipe.installsExtra, 'cp -RP configured ${S}/on $place; ln $place/compiled $place/hard')}
}
${addedTask('fixup', recipe.fixup, `\${D}\${datadir}/${name}/compiled`, 'after do_install before do_populate_sysroot do_build')}
${when(recipe.deploy, `do_deploy() {\n    cat configured left-by-install > \${DEPLOYDIR}/${recipe.deploy}\n}`)}
${when(
  recipe.staged,
  `SYSROOT_PREPROCESS_FUNCS = "stage_more"
stage_more() {\n    cp \${B}/left-by-install \${SYSROOT_DESTDIR}/${name}-${recipe.staged}\n}`,
)}
`;

function configuration(model, settings) {
  const vars = { ...settings, DEPLOY_DIR: `\${TMPDIR}/${model.deployFolder}` };
  return { 'bakebox.yaml': `version: 1\nlayers: [./recipes]\nvars: ${JSON.stringify(vars)}\n` };
}

export const BUILT_IN = {
  isBuiltIn: true,
  newRig: (t) => new Rig(t),
  recipeText,
  configuration,
  gatedTasks: GATED_TASKS,
  outputs: (name, model) => ({
    image: `build/tmp/work/${name}/work/image`,
    'sysroot-destdir': `build/tmp/work/${name}/work/sysroot-destdir`,
    deployed: `build/tmp/${model.deployFolder}/${name}`,
  }),
  stamps: (name) => `build/tmp/work/${name}/stamps`,
  tmpdir: 'build/tmp',
  downloads: '../cache/downloads',
  buildDirectory: ['build'],
  records: ['build/.bakebox'],
  caches: ['../cache'],
};
