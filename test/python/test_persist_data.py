from bb.persist_data import persist
from library_support import Fatal, LibraryTest, Variables


class Persistence(LibraryTest):
    d = Variables(PERSISTENT_DIR='kept', CACHE='cache')

    def test_values_outlive_the_table_and_domains_are_apart(self):
        with persist('odd "name"; {}', self.d) as table:
            table.update({'git:a': '1', 'git:b': '2', 'svn:c': '3'})
            del table['git:b']
        again = persist('odd "name"; {}', self.d)
        self.assertEqual(
            (dict(again), again.get_by_pattern('git:%')), ({'git:a': '1', 'svn:c': '3'}, ['1'])
        )
        self.assertEqual(len(persist('other', self.d)), 0)

    def test_mistakes(self):
        table = persist('domain', self.d)
        self.assertRaises(TypeError, table.__setitem__, 'key', 1)
        self.assertRaises(KeyError, table.__delitem__, 'key')
        self.assertRaisesRegex(Fatal, 'PERSISTENT_DIR', persist, 'domain', Variables())
        self.write('cache/bb_persist_data.sqlite3', 'not a database' * 100)
        self.assertRaisesRegex(Fatal, 'delete it', persist, 'domain', Variables(CACHE='cache'))
