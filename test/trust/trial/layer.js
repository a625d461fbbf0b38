// The files of the layer `recipes/`, and the parts of a recipe that both build models share.
import path from 'node:path';
import { RECIPES } from './model.js';

export const when = (condition, text) => (condition ? text : '');

/** A recipe's name as part of a variable's or a Python package's. */
const wordFor = (name) => name.replace('-', '_');
export const settingOf = (name) => `SETTING_${wordFor(name)}`;
export const hostVariableOf = (name) => `HOST_${wordFor(name)}`;
const libraryOf = (name) => `lib_${wordFor(name)}`;

const SOURCES = ['main.txt', 'on', 'off', 'dev/conf', 'prod/conf', 'alias', 'linked'];
const SEEN = [...SOURCES, 'owner', 'archive'].join(' ');

/** Prints all that a task can see of the sources, except for times and comments. */
export const DESCRIBE_SOURCES = `(cd \${S}; find ${SEEN} -printf '%p %y %m %l\\n' || true; grep -aRv '^#' ${SEEN}) 2>/dev/null | LC_ALL=C sort`;

/** Prints the values that the recipe gets from variables and from its library. */
export const describeValues = (name) =>
  `echo \${USED} \${PV} \${FROM_CLASS} \${FROM_INCLUDE} \${${settingOf(name)}} \${@${libraryOf(name)}.words.phrase()} "[\${EXPORTED-unset}] [\${${hostVariableOf(name)}-unset}]"`;

/** `downloads` maps a word to the `url` and `sha256` of an archive. */
export function sourceSettings(recipe, downloads) {
  const download = downloads[recipe.download];
  const local = [...SOURCES, ...(recipe.patch ? ['change.patch'] : [])];
  return `SRC_URI = "${download?.url ?? ''} ${local.map((file) => `file://${file}`).join(' ')}"
${when(download, `SRC_URI[sha256sum] = "${download?.sha256}"`)}`;
}

// A task stops here while the trial keeps a FIFO of that name open. See gates.js.
const gates = (recipe, tasks) => `
def pass_gate(d, side):
    gate = d.expand('\${GATES}/\${PN}.\${BB_CURRENTTASK}.') + side
    if os.path.exists(gate):
        with open(gate) as file:
            open(gate + '.reached', 'w').close()
            file.read()

python gate_before() {
    pass_gate(d, 'before')
    bb.debug(1, '${recipe.fetchCode}')
}
python gate_after() {
    pass_gate(d, 'after')
}
${tasks.map((task) => `do_${task}[prefuncs] += "gate_before"\ndo_${task}[postfuncs] += "gate_after"`).join('\n')}
`;

export const commonSettings = (name, recipe, gatedTasks) => `
FROM_CLASS = ""
FROM_INCLUDE = ""
${when(recipe.inherits, `inherit class-of-${name}`)}
${when(recipe.includes, `require ${name}.inc`)}
DEPENDS = "${recipe.depends.join(' ')}"
USED = "${recipe.used}"
UNUSED = "${recipe.unused}"
export EXPORTED
export ${hostVariableOf(name)}
${when(recipe.exportsEmpty, 'EXPORTED = ""')}
${when(recipe.override, `USED:task-compile = "${recipe.override}"`)}
${when(recipe.python, `python () {\n    d.appendVar("USED", " ${recipe.python}")\n}`)}
${gates(recipe, gatedTasks)}
do_unpack[vardeps] += "UNPACK_CODE"
UNPACK_CODE = "${recipe.unpackCode}"
`;

function libraryFiles(name, { library }) {
  const folder = `recipes/lib/${libraryOf(name)}`;
  return {
    [`${folder}/__init__.py`]: 'BBIMPORTS = ["words"]\n',
    [`${folder}/imported.py`]: `def word():\n    return "${library.imported}"\n`,
    [`${folder}/late.py`]: `WORD = "${library.late}"\n`,
    [`${folder}/words.py`]: `from . import imported

CONSTANT = "${library.constant}"

def _helper():
    return "${library.helper}"

def phrase():
    from . import late
    return " ".join(["${library.public}", _helper(), CONSTANT, imported.word(), late.WORD])
`,
  };
}

function recipeFiles(name, recipe, text) {
  const source = (last) => `first\nsecond\nthird\nfourth\n# ${recipe.comment}\n${last}\n`;
  const files = {
    [`${name}_${recipe.version}.bb`]: text,
    [`${name}_%.bbappend`]:
      recipe.append && `do_compile:append() {\n    echo ${recipe.append} >> compiled\n}\n`,
    [`${name}.inc`]: `FROM_INCLUDE = "${recipe.inInclude}"\n`,
    [`../classes/class-of-${name}.bbclass`]: `FROM_CLASS = "${recipe.inClass}"\n`,
    // FILESPATH has BPN, which is the name without -native.
    [`${name.replace('-native', '')}/main.txt`]: recipe.shadow && source(`shadow ${recipe.shadow}`),
    'files/main.txt': source(recipe.text),
    'files/change.patch':
      recipe.patch &&
      `--- a/main.txt\n+++ b/main.txt\n@@ -1,2 +1,3 @@\n+${recipe.patch}\n first\n second\n`,
    ...recipe.files,
  };
  return Object.entries(files).map(([file, entry]) => [path.join('recipes', name, file), entry]);
}

const LAYER_CONF = `BBPATH .= ":\${LAYERDIR}"
BBFILES += "\${LAYERDIR}/*/*.bb \${LAYERDIR}/*/*.bbappend"
BBFILE_COLLECTIONS += "trial"
BBFILE_PATTERN_trial = "^\${LAYERDIR_RE}/"
LAYERSERIES_COMPAT_trial = "wrynose"
${RECIPES.map((name) => `addpylib \${LAYERDIR}/lib ${libraryOf(name)}`).join('\n')}
`;

/** The layer with the recipes in `names`. `textOf(name, recipe)` gives a recipe's text. */
export function layerFiles(model, names, textOf) {
  const { recipes } = model;
  return Object.fromEntries([
    ['recipes/conf/layer.conf', LAYER_CONF],
    ...RECIPES.flatMap((name) => Object.entries(libraryFiles(name, recipes[name]))),
    ...names.flatMap((name) => recipeFiles(name, recipes[name], textOf(name, recipes[name]))),
  ]);
}
