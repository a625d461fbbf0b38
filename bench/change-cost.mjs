// What a small change costs in a large project. docs/performance.md describes the cases.
//
// Usage: node bench/change-cost.mjs [OPTIONS]
//   --case NAME   cutoff, sysroot, externalsrc or folder. Repeat it for several; by default all.
//   --size N      recipes for cutoff (2000), or files for sysroot (20000) and the others (50000)
//   --built-in    use the built-in layer for cutoff too, which takes far longer
//   --users N     recipes that use the sysroot (30)
//   --rounds N    how often each edit is made; the median counts (3)
//   --keep DIR    make the projects in this new folder and leave them there, to profile them
//   --cli FILE    measure another copy of Bakebox
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const MOST_GROWTH = 12;
const LARGEST_SHARE = 1 / 5;
const FILES_PER_FOLDER = 100;
/** Bakebox reads a file again for as long as it is newer than this. */
const SETTLING_MS = 2600;

const { values } = parseArgs({
  options: {
    case: { type: 'string', multiple: true },
    size: { type: 'string' },
    'built-in': { type: 'boolean' },
    users: { type: 'string', default: '30' },
    rounds: { type: 'string', default: '3' },
    keep: { type: 'string' },
    cli: { type: 'string', default: fileURLToPath(new URL('../bin/run.js', import.meta.url)) },
  },
});

const range = (length) => Array.from({ length }, (_, index) => index);
const seconds = (value) => `${value.toFixed(2)} s`;
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Of the children that have ended. It leaves out Docker's containers, and is 0 except on Linux. */
function processorSeconds() {
  if (!fs.existsSync('/proc/self/stat')) return 0;
  const fields = fs.readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1).split(' ');
  return (Number(fields[13]) + Number(fields[14])) / 100;
}

/** A generated project, with a cache of its own. */
class Project {
  constructor(name, files) {
    this.directory = path.join(root, name, 'project');
    this.env = { ...process.env, BAKEBOX_CACHE_DIR: path.join(root, name, 'cache') };
    this.write({
      'bakebox.yaml': 'version: 1\nlayers: [./recipes]\ntargets: [world]\n',
      ...files,
    });
    pause(SETTLING_MS);
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(this.directory, name)), { recursive: true });
      fs.writeFileSync(path.join(this.directory, name), text);
    }
  }

  read(name) {
    return fs.readFileSync(path.join(this.directory, name), 'utf8');
  }

  build() {
    const [startedAt, usedBefore] = [performance.now(), processorSeconds()];
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [path.resolve(values.cli), 'build', '--json'],
      { cwd: this.directory, env: this.env, encoding: 'utf8', maxBuffer: Infinity },
    );
    const elapsed = (performance.now() - startedAt) / 1000;
    if (status !== 0) throw new Error(`the build failed:\n${stderr.slice(-4000)}`);
    const ran = JSON.parse(stdout).tasks.filter((task) => task.status === 'ran').length;
    return { elapsed, processor: processorSeconds() - usedBefore, ran };
  }

  /** The median build after an edit. `check` throws if a build gave the wrong result. */
  afterEdits(edit, check) {
    const builds = range(Number(values.rounds)).map((round) => {
      const text = `edit ${round}`;
      this.write(edit(text));
      const build = this.build();
      check(text, build);
      return build;
    });
    return builds.sort((a, b) => a.elapsed - b.elapsed)[builds.length >> 1];
  }
}

function expect(found, wanted, what) {
  if (found !== wanted) throw new Error(`${what}: expected ${wanted}, but found ${found}`);
}

function show(label, build) {
  const { elapsed, processor, ran } = build;
  console.log(`  ${label}: ${seconds(elapsed)} (processor ${seconds(processor)}), ${ran} tasks`);
  return build;
}

function compare(label, build, base, limit) {
  const ratio = build.elapsed / base.elapsed;
  const byProcessor = (build.processor / base.processor).toFixed(2);
  const verdict = `${ratio <= limit ? 'within' : 'OVER'} the goal of ${limit}`;
  console.log(`  ${label}: ${ratio.toFixed(2)} (processor ${byProcessor}), ${verdict}`);
  if (ratio > limit) process.exitCode = 1;
}

/**
 * The least that a layer needs for early cutoff. Its tasks share a container, so they hide little
 * of the engine's own cost.
 */
const BARE_LAYER = {
  'recipes/conf/layer.conf':
    'BBPATH .= ":${LAYERDIR}"\nBBFILES += "${LAYERDIR}/*.bb ${LAYERDIR}/*.bbappend"\n',
  'recipes/conf/bitbake.conf': `PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
TMPDIR = "\${TOPDIR}/tmp"
STAMP = "\${TMPDIR}/stamps/\${PN}/stamp"
WORKDIR = "\${TMPDIR}/work/\${PN}"
T = "\${WORKDIR}/temp"
D = "\${WORKDIR}/image"
BB_SIGNATURE_HANDLER = "basichash"
BB_BASEHASH_IGNORE_VARS = "TOPDIR FILE PATH HOME PWD USER LOGNAME SHELL"
export PATH
`,
  'recipes/classes/base.bbclass': `addtask install
do_install[deptask] = "do_stage"
do_install[outputs] = "\${D}"
addtask stage after do_install
do_stage[outputs] = "\${WORKDIR}/staged"
do_stage[sysroot] = "target"
do_stage() {
    cp \${D}/* \${WORKDIR}/staged
}
addtask build after do_stage
do_build[noexec] = "1"
`,
};

/** The recipes form a tree, and only two tasks of each do anything. */
function cutoffBuilds(count) {
  const install = (comment) =>
    `do_install() {\n    : ${comment}\n    echo \${PN} > \${D}/\${PN}\n}\n`;
  const idle = ['fetch', 'unpack', 'patch', 'configure', 'compile']
    .map((task) => `do_${task}[noexec] = "1"\n`)
    .join('');
  const recipes = range(count).map((index) => [
    `recipes/r${index}.bb`,
    `require common.inc\nDEPENDS = "${index > 0 ? `r${(index - 1) >> 2}` : ''}"\n`,
  ]);
  const project = new Project(`cutoff-${count}`, {
    ...(values['built-in'] ? {} : BARE_LAYER),
    'recipes/common.inc': idle + install('first'),
    ...Object.fromEntries(recipes),
  });
  show(`${count} recipes, cold`, project.build());
  const everywhere = project.afterEdits(
    (text) => ({ 'recipes/common.inc': idle + install(text) }),
    (_, { ran }) => expect(ran, count, 'tasks that ran'),
  );
  const atRoot = project.afterEdits(
    (text) => ({ 'recipes/r0.bbappend': install(`${text} here`) }),
    (_, { ran }) => expect(ran, 1, 'tasks that ran'),
  );
  show(`${count} recipes, an edit to all`, everywhere);
  show(`${count} recipes, an edit to the first`, atRoot);
  return { everywhere, atRoot };
}

function cutoff(size = 2000) {
  const [small, large] = [Math.round(size / 10), size].map(cutoffBuilds);
  compare('growth, an edit to all', large.everywhere, small.everywhere, MOST_GROWTH);
  compare('growth, an edit to the first', large.atRoot, small.atRoot, MOST_GROWTH);
}

/** Builds from cold, and after edits to a file whose text must reach `result`. */
function coldAndEdited(project, edited, result) {
  const cold = project.build();
  const warm = project.afterEdits(
    (text) => ({ [edited]: text }),
    (text) => expect(project.read(`build/tmp/work/${result}`), text, result),
  );
  return { cold, warm };
}

function showShare({ cold, warm }) {
  show('cold', cold);
  show('after one edit', warm);
  compare('share of the cold build', warm, cold, LARGEST_SHARE);
}

function sysrootBuilds(size) {
  const library = `SRC_URI = "file://edited.h"
python do_install() {
    import shutil
    top = d.expand('\${D}\${includedir}')
    for index in range(${size} - 1):
        folder = '%s/d%d' % (top, index // ${FILES_PER_FOLDER})
        if index % ${FILES_PER_FOLDER} == 0:
            os.makedirs(folder)
        with open('%s/f%d.h' % (folder, index), 'w') as file:
            file.write('int f%d(void);\\n' % index)
    shutil.copy(d.expand('\${UNPACKDIR}/edited.h'), top + '/d0')
}
`;
  const user = `DEPENDS = "library"
do_install() {
    cp \${STAGING_INCDIR}/d0/edited.h \${D}/\${PN}
}
`;
  const users = range(Number(values.users)).map((index) => `user${index}`);
  const project = new Project(`sysroot-${size}`, {
    'recipes/library.bb': library,
    'recipes/files/edited.h': 'first',
    ...Object.fromEntries(users.map((name) => [`recipes/${name}.bb`, user])),
  });
  const last = users.at(-1);
  return coldAndEdited(project, 'recipes/files/edited.h', `${last}/work/image/${last}`);
}

function sysroot(size = 20_000) {
  const large = sysrootBuilds(size);
  showShare(large);
  // The users must run again however small the sysroot is.
  const { warm: fixed } = sysrootBuilds(2);
  show('after one edit, in a sysroot of two files', fixed);
  const beyond = {
    elapsed: large.warm.elapsed - fixed.elapsed,
    processor: large.warm.processor - fixed.processor,
  };
  compare('share of the cold build, less that', beyond, large.cold, LARGEST_SHARE);
}

/** `source` is the part of the recipe that makes `folder` its S. */
function sourceTree(name, folder, source, size = 50_000) {
  const files = range(size).map((index) => [
    `${folder}/d${Math.floor(index / FILES_PER_FOLDER)}/f${index}.c`,
    `int f${index}(void) { return ${index}; }\n`,
  ]);
  const project = new Project(name, {
    'recipes/app.bb': `${source}\ndo_install() {\n    cp \${S}/d0/f0.c \${D}/result\n}\n`,
    ...Object.fromEntries(files),
  });
  showShare(coldAndEdited(project, `${folder}/d0/f0.c`, 'app/work/image/result'));
}

const EXTERNAL = 'inherit externalsrc\nEXTERNALSRC = "${BAKEBOX_PROJECT_DIR}/tree"';
const FOLDER = 'SRC_URI = "file://tree"\nS = "${UNPACKDIR}/tree"';
const CASES = {
  cutoff,
  sysroot,
  externalsrc: (size) => sourceTree('externalsrc', 'tree', EXTERNAL, size),
  folder: (size) => sourceTree('folder', 'recipes/files/tree', FOLDER, size),
};

const chosen = values.case ?? Object.keys(CASES);
if (!chosen.every((name) => name in CASES))
  throw new Error(`--case must be one of ${Object.keys(CASES).join(', ')}`);
if (values.keep) fs.mkdirSync(values.keep);
const root = path.resolve(values.keep ?? fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-bench-')));
try {
  // Otherwise the first cold build would include making the image.
  new Project('warm-up', { 'recipes/app.bb': 'do_install() {\n    true\n}\n' }).build();
  for (const name of chosen) {
    console.log(name);
    CASES[name](values.size && Number(values.size));
  }
} finally {
  if (!values.keep) fs.rmSync(root, { recursive: true, force: true });
}
