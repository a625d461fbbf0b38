import os
import subprocess
import sys
from unittest import mock

from bb import filter as filters, utils
from library_support import LibraryTest, Variables


class Words(LibraryTest):
    d = Variables(F='wifi  x11 alsa', EMPTY='')

    def test_contains_needs_every_word(self):
        wanted = ('x11', 'alsa wifi', 'alsa gl', 'x1', '', ['wifi', 'x11'])
        self.assertEqual(
            [utils.contains('F', words, 1, 0, self.d) for words in wanted], [1, 1, 0, 0, 1, 1]
        )
        self.assertEqual(
            [utils.contains(name, '', 1, 0, self.d) for name in ('EMPTY', 'UNSET')], [0, 0]
        )

    def test_contains_any_needs_one(self):
        wanted = ('gl alsa', 'gl', '', ['gl', 'x11'])
        self.assertEqual(
            [utils.contains_any('F', words, 1, 0, self.d) for words in wanted], [1, 0, 0, 1]
        )

    def test_filter_sorts_the_common_words(self):
        self.assertEqual(utils.filter('F', 'x11 gl wifi x11', self.d), 'wifi x11')
        self.assertEqual(utils.filter('UNSET', 'x11', self.d), '')

    def test_conversions(self):
        spellings = ('1', 'YES', 'True', 5, '0', 'n', 'false', '', None, 0)
        self.assertEqual(
            [utils.to_boolean(text, 'd') for text in spellings],
            [True] * 4 + [False] * 3 + ['d'] * 3,
        )
        self.assertRaises(ValueError, utils.to_boolean, 'on')
        self.assertEqual([utils.to_filemode(mode) for mode in ('022', '0o22', 18)], [18] * 3)
        self.assertEqual(
            utils.prune_suffix('a-native-native', ['', '-cross', '-native'], None), 'a-native'
        )


class Versions(LibraryTest):
    def test_order(self):
        ascending = (
            '1.0~~ 1.0~ 1.0~rc1 1.0 1.0-r2 1.0-r10 1.0a ' '1.0+ 1.0+git 1.0.0 1.9 1.10 10 1:0.1'
        ).split()
        for index, older in enumerate(ascending):
            for newer in ascending[index + 1 :]:
                self.assertLess(utils.vercmp_string(older, newer), 0, (older, newer))
                self.assertGreater(utils.vercmp_string(newer, older), 0, (older, newer))
        self.assertEqual(utils.vercmp_string('1.01', '1.1'), 0)
        self.assertEqual(utils.split_version('>= 1:2.0-r1-x'), (1, '2.0-r1', 'x'))

    def test_operators(self):
        holding = [
            op
            for op in '= == != < << <= > >> >='.split()
            if utils.vercmp_string_op('1:2', '4:1', op)
        ]
        self.assertEqual(holding, ['!=', '<', '<<', '<='])
        self.assertRaises(utils.VersionStringException, utils.vercmp_string_op, '1', '2', '~')

    def test_semver(self):
        candidates = ['1.2.3', '1.2.3-a.1+b', '1.2', '01.2.3', '1.2.3-01', 'v1.2.3']
        self.assertEqual(
            [version for version in candidates if utils.is_semver(version)], candidates[:2]
        )

    def test_dependency_lists(self):
        text = 'zlib ( >= 1.2 ) libc.so(V1) ncurses (=6.0) zlib (<< 2)'
        self.assertEqual(utils.explode_deps(text), ['zlib', 'libc.so(V1)', 'ncurses', 'zlib'])
        self.assertEqual(
            list(utils.explode_dep_versions2(text, sort=False)), ['zlib', 'libc.so(V1)', 'ncurses']
        )
        joined = utils.join_deps(utils.explode_dep_versions2(text))
        self.assertEqual(joined, 'libc.so(V1), ncurses (= 6.0), zlib (>= 1.2), zlib (<< 2)')
        first = utils.explode_dep_versions(joined)
        self.assertEqual(first, {'libc.so(V1)': None, 'ncurses': '= 6.0', 'zlib': '>= 1.2'})
        self.assertIn('zlib', self.messages[0])
        for malformed in ('a (1)', '(>= 1) a'):
            self.assertRaises(utils.VersionStringException, utils.explode_dep_versions2, malformed)


class Environment(LibraryTest):
    def test_is_put_back_after_an_error(self):
        with mock.patch.dict(os.environ, OLD='1'):
            with self.assertRaises(KeyError), utils.environment(OLD='2', BRAND_NEW='3'):
                raise KeyError(os.environ['OLD'] + os.environ['BRAND_NEW'])
            self.assertEqual((os.environ['OLD'], os.environ.get('BRAND_NEW')), ('1', None))

    def test_proxies_come_from_the_metadata_and_then_the_user(self):
        with mock.patch.dict(os.environ, clear=True):
            utils.export_proxies(
                Variables(http_proxy='a', BB_ORIGENV=Variables(http_proxy='b', no_proxy='c', X='x'))
            )
            self.assertEqual(dict(os.environ), {'http_proxy': 'a', 'no_proxy': 'c'})

    def test_cleaning_keeps_what_is_passed_through(self):
        with mock.patch.dict(
            os.environ, {'PATH': 'p', 'A': 'a', 'B': 'b', 'BB_ENV_PASSTHROUGH_ADDITIONS': 'A'}, True
        ):
            self.assertEqual(utils.clean_environment(), {'B': 'b'})


class Layers(LibraryTest):
    def test_the_innermost_layer_owns_a_file(self):
        d = Variables(
            BBFILE_COLLECTIONS='a b c', BBFILE_PATTERN_a='^/a/', BBFILE_PATTERN_b='^/a/b/'
        )
        self.assertEqual(
            [utils.get_file_layer(f, d) for f in ('/a/x.bb', '/a/b/x.bb', '/x.bb')],
            ['a', 'b', None],
        )

    def test_referenced_variables_come_nearest_first(self):
        d = Variables(A='${B${N}} ${A}', N='1', B1="${@bb.utils.contains('F', 'x', '${C}', '', d)}")
        d.expand = lambda text: text.replace('${N}', '1')
        self.assertEqual(
            utils.get_referenced_vars('${A} ${unclosed', d), ['A', 'B1', 'N', 'C', 'F']
        )


class Filters(LibraryTest):
    def test_expressions_apply_in_order(self):
        expressions = [
            'sort(val)',
            "suffix(val, '-x')",
            '',
            "prefix(val, 'p')",
            "remove(val, 'pb-x')",
        ]
        self.assertEqual(filters.apply_filters('c b a', expressions), 'pa-x pc-x')
        self.assertEqual(filters.apply_filters('a:b:c', ["remove(val, 'b', ':')"]), 'a:c')

    def test_registered_functions_and_nothing_else_are_visible(self):
        filters.filter_proc(name='layer.text.twice')(lambda val: val * 2)
        self.assertEqual(
            filters.apply_filters('a', ['layer.text.twice(val)', 'str(len(val))']), '2'
        )
        self.assertRaises(NameError, filters.apply_filters, 'a', ['open(val)'])


class Importing(LibraryTest):
    def test_loads_no_slow_module(self):
        script = (
            'import sys, bb; before = set(sys.modules); import bb.utils; '
            'print(*set(sys.modules) - before)'
        )
        loaded = subprocess.check_output([sys.executable, '-S', '-c', script], text=True).split()
        self.assertFalse(
            {'subprocess', 'shutil', 'hashlib', 'tempfile', 'ctypes', 'typing', 're'} & set(loaded)
        )

    def test_every_listed_name_exists(self):
        for name in [
            *utils.__all__,
            *(name for names in utils._RARELY_USED.values() for name in names),
        ]:
            self.assertTrue(callable(getattr(utils, name)), name)
        self.assertFalse(hasattr(utils, 'no_such_function'))
