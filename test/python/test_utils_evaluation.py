import bb
from bb import utils
from library_support import LibraryTest


class Evaluation(LibraryTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(utils.set_context, dict(utils.get_context()))

    def test_expressions_see_the_shared_namespace(self):
        utils.simple_exec('def double(x, by=2): return x * by', utils.get_context())
        self.assertEqual(
            utils.better_eval('double(a) + b + os.sep', {'a': 'a'}, {'b': 'b'}), 'aab/'
        )
        self.assertNotIn('b', utils.get_context())
        self.assertEqual(utils.exec_flat_python_func('double', 2, by=5), 10)

    def test_errors_name_the_file_and_line(self):
        self.assertRaises(
            bb.BBHandledException, utils.better_compile, 'x = (', 'do_a', 'a.bb', lineno=6
        )
        code = utils.better_compile('x = 1\nx / 0', 'do_a', 'a.bb', lineno=10)
        self.assertRaises(bb.BBHandledException, utils.better_exec, code, {})
        self.assertRaises(ZeroDivisionError, utils.better_exec, code, {}, pythonexception=True)
        self.assertEqual(
            [message.split(': ')[0] for message in self.messages], ['a.bb:7', 'a.bb:12']
        )
