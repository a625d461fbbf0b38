import fs from 'node:fs';
import http from 'node:http';
import { hash } from '../attest/support.js';
import { listen } from '../layer/support.js';
import { executors, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LEAKS = {
  year: 'date +%Y',
  'date-variable': 'echo ${DATE}',
  age: 'date -r . +%Y',
  name: 'whoami',
  id: 'id -u',
  random: 'od -An -N16 -x /dev/urandom',
  jobs: 'echo ${PARALLEL_MAKE}',
  processors: 'nproc',
  directory: 'echo ${TOPDIR}',
};

const LEAKY = `do_configure() {
    echo "const char *when = \\"$(date +%Y)\\";" > when.c
}
do_compile() {
    \${CC} -c when.c -o an-object-with-a-long-name.o
    ar rcD lib.a an-object-with-a-long-name.o
    # Files still seem to be the user's own, and a short wait is still short.
    test -O lib.a
    timeout 60 python3 -S -c 'import _multiprocessing as m; m.SemLock(1, 0, 1, "/s", True).acquire(True, 0.01)'
}
do_install[postfuncs] = "in_python"
do_install() {
    cp lib.a \${D}
    echo same > \${D}/same
${Object.entries(LEAKS)
  .map(([name, command]) => `    ${command} > \${D}/${name}`)
  .join('\n')}
}
python in_python() {
    with open(d.expand('\${D}/python'), 'w') as file:
        file.write(time.strftime('%Y'))
}
`;

for (const { kind, test } of executors) {
  test(`${kind}: verify names each file that depends on the clock, user, jobs, directory or chance`, async (t) => {
    const rig = Rig.project(t, { 'recipes/leaky.bb': LEAKY }, { executor: kind });
    const { code, stdout, stderr } = await rig.run('verify', 'leaky', '--json');
    t.is(code, 1);
    const { ok, files, differences } = JSON.parse(stdout);
    const names = [...Object.keys(LEAKS), 'lib.a', 'python'].map((name) => `/${name}`).sort();
    t.deepEqual(
      [ok, files, differences.map(({ path }) => path)],
      [false, names.length + 1, names],
      stderr,
    );
    const of = (name) => differences.find(({ path }) => path === name);
    t.like(of('/name'), {
      recipe: 'leaky',
      task: 'do_install',
      findings: [{ line: 1, diff: ['- builder', '+ verifier'] }],
    });
    t.like(of('/lib.a'), {
      task: 'do_compile',
      output: 'leaky:do_install',
      findings: [{ within: ['ar member an-object-with-a-long-name.o', 'ELF section .rodata'] }],
      suspects: [{ task: 'leaky:do_configure', path: '${WORKDIR}/sources/leaky-1.0/when.c' }],
    });
  });
}

executorTest(
  'a sound recipe and its image pass, with one download, and leave no build or result behind',
  async (t) => {
    const source = 'int main(void) { return *__DATE__; }\n';
    let requests = 0;
    const port = await listen(
      t,
      http.createServer((request, response) => response.end(source, () => (requests += 1))),
    );
    const rig = Rig.project(t, {
      'build/conf/local.conf': 'NAME = "from-local-conf"\n',
      'recipes/app.bb': `SRC_URI = "http://127.0.0.1:${port}/a.c;sha256sum=${hash('sha256', source)}"
inherit image
IMAGE_SYSTEM_FILES = "/bin/sh"
IMAGE_CMD = "sh"
do_install() {\n    \${CC} -g -c a.c -o \${D}/\${NAME}.o\n}\n`,
    });
    fs.mkdirSync((rig.env.TMPDIR = `${rig.top}/tmp`));
    fs.mkdirSync((rig.env.BAKEBOX_TEAM_CACHE = `${rig.top}/team`));
    rig.env.BAKEBOX_TEAM_CACHE_MODE = 'write';
    t.regex(
      (await rig.succeed('verify', 'app')).stdout,
      /^Varied:[^]*Not varied:[^]*\nReproducible: 4 files compared/,
    );
    t.deepEqual([requests, fs.readdirSync(rig.env.BAKEBOX_TEAM_CACHE)], [1, []]);
    t.deepEqual(
      ['tmp', 'cache', '.bakebox/stamps.sqlite'].filter((name) => rig.exists(`build/${name}`)),
      [],
    );
    t.deepEqual(
      fs.readdirSync(rig.env.TMPDIR).filter((name) => name.includes('verify')),
      [],
    );
    t.deepEqual(
      fs
        .readdirSync(rig.cache, { recursive: true })
        .filter((name) => /^(outputs|costs|journal\/.*\/)/.test(name)),
      [],
    );
  },
);

executorTest(
  "in a BitBake build directory, it compares DEPLOY_DIR and leaves the directory's own TMPDIR alone",
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'meta/recipes/app.bb': `addtask deploy before do_build
do_deploy[dirs] = "\${DEPLOY_DIR}"
do_deploy() {\n    echo \${WORKDIR} > where\n    echo \${GREETING} > same\n}\n`,
    });
    rig.write({
      'conf/local.conf': `TMPDIR = "${rig.path('own-tmp')}"\nDEPLOY_DIR = "\${TMPDIR}/out"\nGREETING = "hello"\n`,
    });
    const { code, stdout, stderr } = await rig.run('verify', 'app', '--keep', '../kept');
    t.is(code, 1);
    t.regex(
      stdout,
      /^\$\{TOPDIR\}\S*\/out\/where differs\n {2}line 1\n[^]*2 files compared, 1 difference\./,
      stderr,
    );
    const [, first] = /Kept:\n {2}(.*)/.exec(stdout);
    t.is(rig.read(`${first}/outside${rig.path('own-tmp')}/out/same`), 'hello\n');
    t.deepEqual(
      ['own-tmp', '.bakebox', 'cache'].filter((name) => rig.exists(name)),
      [],
    );
  },
);
