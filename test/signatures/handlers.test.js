// Signature handlers that a layer defines, in the ways that OpenEmbedded-Core's do.
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { makeCertificate, startHashServer, startProxy } from './hash-server.js';

const BASE_CLASS = `SSTATE_DIR = "\${TOPDIR}/saved"
BB_HASHCHECK_FUNCTION = "saved_results"
def saved_results(sq_data, d, **kwargs):
    return {task for task, key in sq_data['unihash'].items() if os.path.exists(d.expand('\${SSTATE_DIR}/' + key))}

python save() {
    report = getattr(bb.parse.siggen, 'report_unihash', None)
    if report:
        report(d.getVar('WORKDIR'), 'install', d)
    bb.utils.mkdirhier(d.getVar('SSTATE_DIR'))
    bb.utils.copyfile(d.expand('\${WORKDIR}/result'), d.expand('\${SSTATE_DIR}/\${BB_UNIHASH}'))
}
do_compile() {
    # \${REMARK}
    echo \${PN} \${CONTENT} > \${WORKDIR}/object
}
addtask compile
do_compile[deptask] = "do_install"
do_install() {
    cp \${WORKDIR}/object \${WORKDIR}/result
}
do_install[postfuncs] = "save"
addtask install after do_compile
do_install_setscene() {
    cp \${SSTATE_DIR}/\${BB_UNIHASH} \${WORKDIR}/result
}
addtask install_setscene
addtask build after do_install
do_build[noexec] = "1"
`;

const LIBRARY = `import hashlib
import bb.runqueue
import bb.siggen

def hash_output(path, sigfile, task, d):
    return hashlib.sha256(open(path + '/result', 'rb').read()).hexdigest()

class Lenient(bb.siggen.SignatureGeneratorBasicHash):
    name = 'lenient'

    def init_rundepcheck(self, data):
        self.stable = data.getVar('STABLE').split()

    def tasks_resolved(self, virtmap, virtpnmap, dataCache):
        self.stable = [virtpnmap.get(name, name) for name in self.stable]

    def rundep_check(self, fn, recipename, task, dep, depname, dataCaches):
        mc, _, _, depfn = bb.runqueue.split_tid_mcfn(dep)
        assert dataCaches[mc].pkg_fn[depfn] == depname and dataCaches[mc].inherits[fn]
        return recipename == depname or depname not in self.stable

    def dump_sigs(self, dataCache, options):
        bb.plain('%s for %d tasks' % (options, len(self.taskhash)))

class Equivalent(bb.siggen.SignatureGeneratorUniHashMixIn, bb.siggen.SignatureGeneratorBasicHash):
    name = 'equivalent'

    def init_rundepcheck(self, data):
        self.server = data.getVar('BB_HASHSERVE')
        self.method = 'signs.hash_output'

bb.siggen.Lenient, bb.siggen.Equivalent = Lenient, Equivalent
`;

function project(t, configuration) {
  return Rig.buildDirectory(t, {
    'conf/bblayers.conf':
      'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/meta"\naddpylib ${TOPDIR}/lib signs\n',
    'conf/local.conf': `BB_BASEHASH_IGNORE_VARS += "BB_UNIHASH"\n${configuration}\n`,
    'lib/signs.py': LIBRARY,
    'meta/classes/base.bbclass': BASE_CLASS,
    'meta/recipes/lib_1.0.bb': 'PROVIDES = "virtual/lib"\nCONTENT = "one"\n',
    'meta/recipes/app_1.0.bb': 'DEPENDS = "virtual/lib"\n',
  });
}

const LIB = ['lib:do_compile', 'lib:do_install'];
const APP = ['app:do_compile', 'app:do_install'];

executorTest('a handler can leave a dependency out of hashes, and act on -S', async (t) => {
  const rig = project(t, 'BB_SIGNATURE_HANDLER = "lenient"\nSTABLE = "virtual/lib"');
  t.deepEqual((await rig.build('app')).ran, [...APP, ...LIB]);
  rig.append('meta/recipes/lib_1.0.bb', 'CONTENT = "two"\n');
  t.deepEqual((await rig.build('app', 'lib')).ran, LIB);
  t.regex(
    (await rig.succeed('bitbake', '-S', 'counted', 'app')).stdout,
    /\['counted'\] for 5 tasks/,
  );
});

executorTest('an unknown handler is refused, with those that exist', async (t) => {
  const { code, stderr } = await project(t, 'BB_SIGNATURE_HANDLER = "lenent"').run(
    'bitbake',
    'app',
  );
  t.is(code, 1);
  t.regex(stderr, /"lenent", but the handlers are basic, basichash, equivalent, lenient, noop/);
});

executorTest(
  'with hash equivalence, a task that gives the same output again spares those after it',
  async (t) => {
    const rig = project(t, 'BB_SIGNATURE_HANDLER = "equivalent"\nBB_HASHSERVE = "auto"');
    t.deepEqual((await rig.build('app')).ran, [...APP, ...LIB]);
    rig.append('meta/recipes/lib_1.0.bb', 'REMARK = "only a comment"\n');
    t.deepEqual((await rig.build('app')).ran, LIB);
    t.like(await rig.build('app'), { ran: [], restored: [] });

    rig.remove('tmp');
    const restored = await rig.build('app');
    t.deepEqual([restored.ran, restored.restored], [[], ['app:do_install', 'lib:do_install']]);
    rig.append('meta/recipes/lib_1.0.bb', 'CONTENT = "two"\n');
    t.deepEqual((await rig.build('app')).ran, [...APP, ...LIB]);
  },
);

executorTest('a hash equivalence server that is down costs one warning', async (t) => {
  const rig = project(
    t,
    'BB_SIGNATURE_HANDLER = "equivalent"\nBB_HASHSERVE = "unix://${TOPDIR}/absent.sock"',
  );
  const { ok, ran, stderr } = await rig.build('app');
  t.true(ok);
  t.deepEqual(ran, [...APP, ...LIB]);
  t.is(stderr.match(/the hash equivalence server .* failed/g).length, 1);
});

for (const readOnly of [false, true]) {
  const kind = readOnly ? 'read-only' : 'writable';
  executorTest(
    `a finished build stays finished when its ${kind} server is out of reach`,
    async (t) => {
      const server = await startHashServer(t);
      const rig = project(
        t,
        `BB_SIGNATURE_HANDLER = "equivalent"\nBB_HASHSERVE = "${server.address}"`,
      );
      await rig.build('app');
      server.readOnly = readOnly;
      rig.append('meta/recipes/lib_1.0.bb', 'REMARK = "only a comment"\n');
      const edited = await rig.build('app');
      t.deepEqual(edited.ran, LIB);
      t.notRegex(edited.stderr, /hash equivalence server/);
      server.stop();
      t.like(await rig.build('app'), { ok: true, ran: [], restored: [] });
    },
  );
}

executorTest(
  'a build reaches a wss:// server by its proxy, authority and netrc login',
  async (t) => {
    const rig = project(t, 'BB_SIGNATURE_HANDLER = "equivalent"');
    const server = Object.assign(await startHashServer(t, 'wss', makeCertificate(rig)), {
      password: 'secret',
    });
    const { tunnels, place } = await startProxy(t, 'me:pass');
    rig.write({ netrc: `machine ${server.address} login me password secret\n` });
    rig.append(
      'conf/local.conf',
      `BB_HASHSERVE = "${server.address}"
SSL_CERT_FILE = "\${TOPDIR}/authority.pem"
SSTATE_HASHEQUIV_OWNER = "team"
SSTATE_HASHEQUIV_REPORT_TASKDATA = "1"
`,
    );
    Object.assign(rig.env, { NETRC: rig.path('netrc'), https_proxy: `me:pass@${place}` });
    t.notRegex((await rig.build('lib')).stderr, /hash equivalence server/);
    t.is(tunnels.length, 1);
    t.like(server.requests.at(-1), { name: 'report', owner: 'team', PN: 'lib', task: 'install' });
  },
);
