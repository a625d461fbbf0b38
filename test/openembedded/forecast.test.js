// The engine answers Python's likely reads ahead of time. No answer may be stale, however well the
// code was foreseen.
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const CLASS = `OVERRIDES .= ":\${MODE}"
MODE = "plain"
LIST = "a"
USER_OF_LIST = "<\${LIST}>"
PICK = "default"
PICK:special = "special"
VARIED = "base"
VARIED:local = "override"
DOOMED[note] = "here"
FLAGGED = "\${@d.getVarFlag('LIST', 'tag')}"

python () {
    seen = []
    def read(*names):
        seen.extend(str(d.getVar(name)) for name in names)
    read('USER_OF_LIST', 'PICK', 'FLAGGED')
    d.setVar('UNRELATED', 'x')
    read('USER_OF_LIST')
    d.appendVar('LIST', d.getVar('PN'))
    read('USER_OF_LIST')
    d.setVarFlag('LIST', 'tag', d.getVar('PN'))
    read('FLAGGED')
    d.setVar('MODE', 'special')
    read('PICK')
    d.setVar('VARIED', 'final')
    read('VARIED:local', 'VARIED')
    d.setVar('LIST:local', 'variant')
    read('USER_OF_LIST')
    d.delVar('DOOMED')
    seen.append(str(d.getVarFlag('DOOMED', 'note')))
    copy = d.createCopy()
    copy.setVar('PICK', 'copy')
    seen.append(copy.getVar('PICK'))
    read('PICK')
    d.setVar('LIST' if d.getVar('PN') == 'r7' else 'UNRELATED', 'surprise')
    read('USER_OF_LIST')
    bb.plain(d.getVar('PN') + ': ' + ' '.join(seen))
}
`;

executorTest('reads that follow a change see it, in every recipe', async (t) => {
  const names = Array.from({ length: 10 }, (_, index) => `r${index}`);
  const recipes = Object.fromEntries(
    names.map((name) => [`meta/recipes/${name}.bb`, 'inherit busy\n']),
  );
  const { stdout } = await Rig.buildDirectory(t, {
    'meta/classes/busy.bbclass': CLASS,
    ...recipes,
  }).succeed('bitbake', '-p');
  t.deepEqual(
    stdout.match(/^r\d: .*/gm),
    names.map(
      (name) =>
        `${name}: <a> default None <a> <a${name}> ${name} special None final <variant${name}> None copy special ` +
        (name === 'r7' ? '<surprise>' : `<variant${name}>`),
    ),
  );
});
