import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

for (const [title, recipe, ...patterns] of [
  [
    'an exception in a def',
    'def f(d):\n\n    return {}["key"]\npython () {\n    f(d)\n}\n',
    /a\.bb:3: KeyError: 'key'\n +return \{\}\["key"\]/,
    /called from .*a\.bb:5/,
  ],
  [
    'an exception in inline Python',
    '\nDEPENDS = "${A}"\nA = "${@1 / 0}"\n',
    /a\.bb:3: cannot expand A: ZeroDivisionError/,
    /needed by DEPENDS -> A/,
  ],
  [
    'a syntax error',
    'A = "a"\npython () {\n    pass\n    if x\n}\n',
    /a\.bb:4:\d+: Python syntax error/,
    /\n +if x\n +\^/,
  ],
  [
    'a cycle through Python',
    'def f(d):\n    return d.getVar("B")\nDEPENDS = "${@f(d)}"\nB = "${@d.getVar(\'DEPENDS\')}"\n',
    /a\.bb:\d: DEPENDS refers to itself: DEPENDS -> B -> DEPENDS/,
  ],
  [
    'a cycle through a flag',
    "A[f] = \"${@d.getVarFlag('A', 'f')}\"\nDEPENDS = \"${@d.getVarFlag('A', 'f')}\"\n",
    /a\.bb:1: A\[f\] refers to itself: A\[f\] -> A\[f\]/,
  ],
  [
    'endless recursion',
    'def f(d):\n    return f(d)\nDEPENDS = "${@f(d)}"\n',
    /a\.bb:2: .*RecursionError/,
  ],
  [
    'a change in the other dialect',
    'python () {\n    d.setVar("A_append", "x")\n}\n',
    /a\.bb.*A_append uses the legacy/,
    /write: A:append/,
  ],
  [
    'Python that ends its process',
    'python () {\n    os._exit(7)\n}\n',
    /a\.bb: the Python process ended/,
  ],
]) {
  executorTest(`${title} is reported at its place in the recipe`, async (t) => {
    const { code, output } = await Rig.buildDirectory(t, { 'meta/recipes/a.bb': recipe }).run(
      'bitbake',
      '-p',
    );
    t.is(code, 1);
    for (const pattern of patterns) t.regex(output, pattern);
    t.notRegex(output, /Traceback|internal error|bakebox\/runtime/);
  });
}

executorTest('an error in an appended part of a task is reported at its own line', async (t) => {
  const rig = Rig.buildDirectory(t, {
    'meta/recipes/a.bb': 'python do_x() {\n    pass\n}\naddtask x before do_build\n',
    'meta/recipes/a.bbappend':
      'python do_x:prepend() {\n    first = 1\n}\n\npython do_x:append() {\n    first / 0\n}\n',
  });
  t.regex(
    (await rig.run('bitbake', 'a')).output,
    /a\.bbappend:6: .*ZeroDivisionError.*\n +first \/ 0\n/,
  );
});
