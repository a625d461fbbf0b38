import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

executorTest('inline Python that depends on more than variables is run every time', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'conf/local.conf': 'addpylib ${TOPDIR}/lib mine\n',
    'lib/mine/__init__.py':
      'items = []\ndef get():\n    return len(items)\ndef bump():\n    items.append(1)\n',
    'lib/search.py': 'import mine\ndef get():\n    return mine.get()\n',
    'meta/recipes/a.bb': `def by_import(d):
    import search
    return search.get()
def by_default(d, items=[]):
    items.append(1)
    return len(items)
def by_attribute(d):
    return by_attribute.count
def by_catching(d):
    try:
        return d.getVar('FAILS_AT_FIRST')
    except Exception:
        return 'failed'
FAILS_AT_FIRST = "\${@1 // mine.get()}"
python () {
    global count, made
    codes = ['mine.get()', 'by_import(d)', 'by_default(d)', 'by_attribute(d)', 'by_catching(d)', 'count', 'made()',
             'bb.utils.items', 'os.environ["TURN"]', 'os.path.exists(d.getVar("TOPDIR") + "/made")',
             'd.getVar("OBJECT")', 'd.getVar("COPY").getVar("TURN")']
    turns = []
    for turn in range(2):
        count = by_attribute.count = bb.utils.items = turn
        made = (lambda: 0, lambda: 1)[turn]
        os.environ['TURN'] = str(turn)
        d.setVar('OBJECT', {turn})
        d.setVar('COPY', bb.data.init())
        d.getVar('COPY').setVar('TURN', str(turn))
        turns.append([d.expand('\${@%s}' % code) for code in codes])
        open(d.expand('\${TOPDIR}/made'), 'w').close()
        mine.bump()
    bb.plain('stale: %s' % [code for code, first, second in zip(codes, *turns) if first == second or '@' in second])
}
`,
  });
  t.regex((await rig.succeed('bitbake', '-p')).output, /stale: \[\]/);
});

executorTest(
  'results kept from an earlier run give way to changed variables, functions and defaults',
  async (t) => {
    const functions = (word) =>
      `def word(d):\n    return "${word}" + d.getVar("V")\n` +
      'def data(d, text=open("data").read()):\n    return text\n';
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': 'INHERIT += "g"\nV = "1"\n',
      'meta/classes/g.bbclass': `${functions('old')}A := "\${@word(d)} \${@data(d)}"\n`,
      data: 'first',
    });
    t.is(await rig.value('A'), 'old1 first');
    rig.write({ 'conf/local.conf': 'INHERIT += "g"\nV = "2"\n', data: 'second' });
    t.is(await rig.value('A'), 'old2 second');
    rig.write({
      'meta/classes/g.bbclass': rig.read('meta/classes/g.bbclass').replace('old', 'new'),
    });
    t.is(await rig.value('A'), 'new2 second');
  },
);
