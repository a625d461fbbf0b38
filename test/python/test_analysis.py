import hashlib
import importlib.util
import sys
import tempfile
import textwrap
import types
import unittest
from pathlib import Path

from bakebox.analysis import ModuleFunctions, analyse


class AnalyseTest(unittest.TestCase):
    def check(self, code, references=(), execs=(), contains=None):
        expected = {
            "references": list(references),
            "execs": list(execs),
            "contains": contains or {},
        }
        self.assertEqual(analyse(code), expected)

    def test_takes_a_body_a_def_or_an_expression(self):
        for code in (
            "\n\tif x:\n\t\treturn d.getVar('A')\n",
            "def f(d):\n    d.getVar('A')\n",
            " d.getVar('A') ",
            "# note\n    d.getVar('A')\n",
        ):
            self.check(code, ["A"])
        self.check("    # nothing\n")

    def test_reads_count_on_any_datastore_and_writes_do_not(self):
        self.check(
            "e.data.getVar('B'); d.appendVar('A', x); d.prependVar('C', x); d.setVar('D', x)",
            ["A", "B", "C"],
            ["d.setVar"],
        )
        self.check("oe.utils.conditional('A', '1', 'x', 'y', d)", ["A"])
        self.check("d.getVarFlag('A', 'f'); d.appendVarFlag('B', 'g', x)", ["A[f]", "B[g]"])

    def test_computed_names_are_not_seen(self):
        self.check(
            "d.getVar(x); d.getVar('A' + x); d.getVar(f'{x}'); d.getVarFlag('A', x); "
            "d.getVar(var='A')"
        )
        self.check("copy().getVar('A'); stores[0].getVar('B')", execs=["copy"])

    def test_calls_are_recorded_by_dotted_name(self):
        self.check(
            "f(os.path.join(a, g())); bb.build.exec_func('do_x', d); bb.build.exec_func(name, d)",
            execs=["do_x", "f", "g", "os.path.join"],
        )

    def test_word_tests_record_the_words_and_not_the_variable(self):
        self.check(
            "bb.utils.contains('A', 'x y', 1, 0, d); bb.utils.contains('A', 'w', 1, 0, d)",
            contains={"A": ["w", "x y"]},
        )
        self.check(
            "bb.utils.contains_any('A', 'y x', 1, 0, d); bb.utils.filter('B', 'z', d)",
            contains={"A": ["x", "y"], "B": ["z"]},
        )
        self.check("bb.utils.contains('A', ['x'], 1, 0, d)", ["A"])

    def test_expand_reads_its_text(self):
        self.check("d.expand('${A}/${B_${C}} $D')", ["A", "C"])
        self.check(
            '''d.expand("${@f(d.getVar('A'))} ${@bb.utils.filter('B', 'x', d)}")''',
            ["A"],
            ["f"],
            {"B": ["x"]},
        )
        self.check('''d.expand("${@f('${A}')}")''', ["A"])
        self.check('''d.expand("${A} ${@f('}')}")''', ["A"])

    def test_a_syntax_error_has_the_line_within_the_code(self):
        with self.assertRaises(SyntaxError) as caught:
            analyse("    x = 1\n    y = = 2\n")
        self.assertEqual(caught.exception.lineno, 2)
        self.assertRaises(SyntaxError, analyse, "x\0")


LIBRARY = textwrap.dedent(
    """\
    import collections, contextlib
    from os.path import join

    def first(d):
        return d.getVar('A'), d.getVar('B'), join(second(d), _hidden(), len(d)), lib.tools.report('early')
    first.bb_vardeps = {'C'}
    first.bb_vardepsexclude = {'B'}

    def report(kind):
        pass
    report.visitorcode = lambda name, args: ({'CHECKS': {args[0].value}}, set(), None)

    def second(d):
        lib.tools.report('late')

    def _hidden():
        pass

    @contextlib.contextmanager
    def wrapped():
        yield

    class Tool:
        def run(self, d):
            return d.getVar('D')

    Pair = collections.namedtuple('Pair', 'a b')
    """
)


class ModuleFunctionsTest(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        path = Path(directory.name, "tools.py")
        path.write_text(LIBRARY)
        spec = importlib.util.spec_from_file_location("lib.tools", path)
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        self.addCleanup(sys.modules.pop, spec.name)
        spec.loader.exec_module(module)
        self.functions = ModuleFunctions()
        self.functions.add("lib", types.SimpleNamespace(BBIMPORTS=["tools"], tools=module))

    def test_lists_what_is_public_and_written_in_the_module(self):
        self.assertEqual(
            self.functions.names(),
            [f"lib.tools.{name}" for name in ("Pair", "Tool", "first", "report", "second")],
        )

    def test_decorators_edit_the_references(self):
        self.assertEqual(self.functions.analyse("lib.tools.first")["references"], ["A", "C"])

    def test_calls_within_the_module_get_its_name(self):
        self.assertEqual(
            self.functions.analyse("lib.tools.first")["execs"],
            ["_hidden", "len", "lib.tools.join", "lib.tools.report", "lib.tools.second"],
        )

    def test_a_class_is_read_whole(self):
        self.assertEqual(self.functions.analyse("lib.tools.Tool")["references"], ["D"])
        self.assertEqual(self.functions.analyse("lib.tools.Pair")["references"], [])

    def test_the_digest_covers_the_text_and_its_line(self):
        text = "\n" * 9 + "def report(kind):\n    pass\n"
        self.assertEqual(
            self.functions.analyse("lib.tools.report")["digest"],
            hashlib.sha256(text.encode()).hexdigest(),
        )

    def test_a_visitor_applies_only_to_functions_after_its_own(self):
        self.assertEqual(self.functions.analyse("lib.tools.first")["contains"], {})
        second = self.functions.analyse("lib.tools.second")
        self.assertEqual((second["contains"], second["execs"]), ({"CHECKS": ["late"]}, []))

    def test_the_deepest_call_of_a_visitor_replaces_the_others(self):
        code = "if x:\n    lib.tools.report('inner')\nlib.tools.report('outer')\n"
        self.assertEqual(analyse(code, self.functions.visitors)["contains"], {"CHECKS": ["inner"]})
