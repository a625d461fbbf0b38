// What Python does to its own process while the configuration is read holds in parses and tasks.
import path from 'node:path';
import { stopServer } from '../../dist/server/client.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const LOADER = `
def load_tools(d):
    import multiprocessing, sys
    sys.path.insert(0, d.expand('\${TOPDIR}/meta/lib'))
    import tools.sizes
    bb.utils._context['tools'] = tools
    return ''
LOADED := "\${@load_tools(d)}"
`;

/** `expression` is evaluated once by the recipe's anonymous Python, and once by its task. */
function project(t, setUp, expression, files = {}) {
  const rig = Rig.buildDirectory(t, {
    'meta/lib/tools/__init__.py': 'SHELF = {"nails": []}\nUNIT = None\n',
    'meta/lib/tools/sizes.py': 'def small():\n    return "3"\n',
    'meta/classes/base.bbclass': `${LOADER}${setUp}\n`,
    'meta/recipes/box.bb': `
python () {
    d.setVar('PARSED', str(${expression}))
    d.setVar('PROVIDES', 'size-' + tools.sizes.small())
}
python do_build() {
    bb.plain('parsed %s, ran %s.' % (d.getVar('PARSED'), ${expression}))
}
do_build[nostamp] = "1"
addtask build
`,
    ...files,
  });
  const report = async (target = 'box') => {
    const { output } = await rig.succeed('bitbake', target);
    t.notRegex(output, /warning/i);
    const [, parsed, ran] = /parsed (.*), ran (.*)\./.exec(output);
    t.is(parsed, ran);
    return ran;
  };
  return { rig, report };
}

const onConfigParsed = (body) => `
python adjust() {
${body.replace(/^/gm, '    ')}
}
adjust[eventmask] = "bb.event.ConfigParsed"
addhandler adjust
`;

for (const served of [false, true]) {
  executorTest(
    `a library that a class imports is seen cold, warm and edited${served ? ', by a server' : ''}`,
    async (t) => {
      const { rig, report } = project(t, '', 'tools.sizes.small()');
      if (served) {
        const socket = path.join(rig.top, 'server.sock');
        Object.assign(rig.env, { BBSERVER: socket, BB_SERVER_TIMEOUT: '300' });
        t.teardown(() => stopServer(socket));
      }
      t.is(await report(), '3');
      t.is(await report(), '3');
      rig.write({ 'meta/lib/tools/sizes.py': 'def small():\n    return "4"\n' });
      // Only a new parse finds a provider of this name.
      t.is(await report('size-4'), '4');
    },
  );
}

executorTest("a handler's changes to modules and names hold, and it runs only once", async (t) => {
  const { rig, report } = project(
    t,
    onConfigParsed(`import builtins, importlib.util, xml.dom.minidom
open(d.expand('\${TOPDIR}/handled'), 'a').write('x')
tools.UNIT = 'mm'
tools.SHELF['nails'].append(7)
builtins.WORKSHOP = 'shed'
bb.utils._context['shelf'] = tools.SHELF
original = bb.utils.prune_suffix
bb.utils.prune_suffix = lambda *args: original(*args).upper()
class Ruler(dict):
    @property
    def length(self):
        return super().get('length')
bb.utils._context['ruler'] = Ruler(length=30)
spec = importlib.util.spec_from_file_location('loose', d.expand('\${TOPDIR}/meta/odd-name.py'))
sys.modules['loose'] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules['loose'])`),
    `[tools.UNIT, shelf, shelf is tools.SHELF, WORKSHOP, ruler.length, __import__('loose').N,
        bb.utils.prune_suffix('saw-x', ['-x'], d), __import__('xml').dom.minidom.__name__]`,
    { 'meta/odd-name.py': 'N = 5\n' },
  );
  await rig.succeed('bitbake', '-p');
  t.is(rig.read('handled'), 'x');
  t.is(await report(), "['mm', {'nails': [7]}, True, 'shed', 30, 5, 'SAW', 'xml.dom.minidom']");
});

executorTest('a fetcher that the configuration registers is known, once', async (t) => {
  const { report } = project(
    t,
    onConfigParsed(`class Attic(bb.fetch2.FetchMethod):
    pass
bb.fetch2.methods.append(Attic())`),
    "[[type(m).__name__ for m in bb.fetch2.methods].count(name) for name in ('Attic', 'Git')]",
  );
  t.is(await report(), '[1, 1]');
});

executorTest('a value that cannot reach other processes gets a warning', async (t) => {
  const { rig } = project(t, onConfigParsed('tools.UNIT = open(os.devnull)'), '1');
  const { output } = await rig.succeed('bitbake', 'box');
  t.regex(output, /Python set tools\.UNIT while the configuration was read/);
});

executorTest('bb.parse.handle reads the files that Python has written in /tmp', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/box.bb': `
python do_read() {
    import pathlib, tempfile
    folder = pathlib.Path(tempfile.mkdtemp(dir='/tmp'))
    (folder / 'outer.conf').write_text('require inner.conf\\n')
    for wood in ('oak', 'ash'):
        (folder / 'inner.conf').write_text('WOOD = "%s"\\n' % wood)
        bb.plain('made of ' + bb.parse.handle(str(folder / 'outer.conf'), d.createCopy())['WOOD'])
}
addtask read before do_build
`,
  });
  t.regex((await rig.succeed('bitbake', 'box')).output, /made of oak[^]*made of ash/);
});
