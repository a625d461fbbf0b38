from pathlib import Path

from bb import utils
from library_support import LibraryTest


def edit(text, name, *answer, **options):
    return ''.join(
        utils.edit_metadata(text.splitlines(True), [name], lambda *_: answer, **options)[1]
    )


class Editing(LibraryTest):
    def test_unchanged_values_keep_their_layout(self):
        lines = ['# c\n', "B ?= 'x \\\n", "  y'\n", 'BB = "3"\n']
        seen = []

        def keep(name, value, operator, _):
            seen.append((name, value, operator))
            return value, None, 0, True

        self.assertEqual(utils.edit_metadata(lines, ['B'], keep), (False, lines))
        self.assertEqual(seen, [('B', 'x   y', '?=')])

    def test_layouts(self):
        self.assertEqual(edit('A = "1"\n', 'A', '2', '+=', 0, True), 'A += "2"\n')
        self.assertEqual(
            edit('A = "1"\n', 'A', ['x', 'y'], None, -1, True), 'A = "x \\\n     y \\\n     "\n'
        )
        self.assertEqual(edit('A = "1"\n', 'A', ['x'], None, 2, False), 'A = " \\\n  x \\\n  "\n')
        self.assertEqual(
            edit('f() {\n  x\n}\n', 'f()', ['p', 'q'], None, 1, True), 'f() {\n p\n q\n}\n'
        )

    def test_deleting_leaves_one_blank_line(self):
        text = 'X = "1"\n\nA:arm = "1"\n\nY = "2"\n'
        self.assertEqual(edit(text, 'A', None, None, 0, True), text)
        self.assertEqual(
            edit(text, 'A', None, None, 0, True, match_overrides=True), 'X = "1"\n\nY = "2"\n'
        )

    def test_bblayers(self):
        conf = self.write('bblayers.conf', '# mine\nBBLAYERS ?= " \\\n  /a \\\n  /x/b/ \\\n  "\n')
        self.assertEqual(
            utils.edit_bblayers_conf(conf, ['/c', '/a'], ['*/b', '/q']), (['/a'], ['/q'])
        )
        self.assertEqual(
            Path(conf).read_text(), '# mine\nBBLAYERS ?= " \\\n  /a \\\n  /c \\\n  "\n'
        )
        self.assertRaises(
            ValueError, utils.edit_bblayers_conf, self.write('empty.conf'), '/a', None
        )
