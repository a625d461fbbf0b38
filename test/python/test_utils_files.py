import hashlib
import os
import threading
import zipfile
from pathlib import Path
from unittest import mock

from bb import checksum, utils
from bb.utils.removal import is_protected
from library_support import Fatal, LibraryTest


class Files(LibraryTest):
    def test_which(self):
        self.write('one/tool')
        self.write('two/tool', mode=0o755)
        search = 'none:one:two'
        tried = ['none/tool', 'one/tool']
        self.assertEqual(
            utils.which(search, 'tool', history=True), (f'{self.root}/one/tool', tried)
        )
        self.assertEqual(utils.which(search, 'tool', direction=1), f'{self.root}/two/tool')
        self.assertEqual(utils.which(search, 'tool', executable=True), f'{self.root}/two/tool')
        self.assertEqual(utils.which(search, 'other'), '')

    def test_mkdirhier_refuses_an_unexpanded_variable(self):
        utils.mkdirhier('a/b')
        utils.mkdirhier('a/b')
        self.assertRaises(Fatal, utils.mkdirhier, '${UNSET}/b')
        self.assertEqual(os.listdir(), ['a'])

    def test_copyfile_keeps_mode_and_time_and_writes_through_no_link(self):
        os.utime(self.write('source', 'new', 0o4711), (5, 7))
        os.symlink(self.write('bystander', 'old'), 'copy')
        self.assertEqual(utils.copyfile('source', 'copy'), 7)
        self.assertEqual((os.lstat('copy').st_mode, os.lstat('copy').st_mtime), (0o104711, 7))
        self.assertEqual((Path('copy').read_text(), Path('bystander').read_text()), ('new', 'old'))

    def test_copyfile_copies_a_symlink_as_such(self):
        os.symlink('nowhere', 'link')
        self.assertTrue(utils.copyfile('link', 'copy'))
        self.assertEqual(os.readlink('copy'), 'nowhere')

    def test_a_failed_copy_warns_and_leaves_nothing(self):
        os.mkdir('directory')
        self.assertIs(utils.copyfile(self.write('source'), 'directory'), False)
        self.assertEqual((sorted(os.listdir()), len(self.messages)), (['directory', 'source'], 1))

    def test_movefile_moves_into_a_directory(self):
        os.mkdir('directory')
        self.assertEqual(utils.movefile(self.write('source'), 'directory', 9), 9)
        self.assertEqual((os.listdir(), os.stat('directory/source').st_mtime), (['directory'], 9))

    def test_break_hardlinks(self):
        os.link(self.write('a', 'text'), 'b')
        self.assertTrue(utils.break_hardlinks('b'))
        self.assertEqual((os.stat('a').st_nlink, Path('b').read_text()), (1, 'text'))

    def test_digests(self):
        self.write('file', 'x')
        for name in ('md5', 'sha1', 'sha256', 'sha384', 'sha512'):
            self.assertEqual(
                getattr(utils, f'{name}_file')('file'), hashlib.new(name, b'x').hexdigest()
            )
        with zipfile.ZipFile('module.zip', 'w') as archive:
            archive.writestr('go.mod', 'x')
        expected = '0622743245d164d66ad0028f8525acc11430c34501861e859375bdf63b951463'
        self.assertEqual([utils.goh1_file('file'), utils.goh1_file('module.zip')], [expected] * 2)

    def test_checksums_of_a_file_list(self):
        for name in ('tree/s/a', 'tree/CVS/b', 'with space'):
            self.write(name, name)
        cache = checksum.FileChecksumCache()
        found = cache.get_checksums('tree:True gone:False with space:True', 'recipe', ['CVS'])
        self.assertEqual(
            dict(found), {name: utils.md5_file(name) for name in ('tree/./s/a', 'with space')}
        )
        self.assertEqual(
            cache.get_checksum(self.write('with space', 'x')), hashlib.md5(b'x').hexdigest()
        )


class Removal(LibraryTest):
    def test_globs_read_only_directories_and_symlinks(self):
        self.write('kept/file')
        self.write('work/a/locked/file')
        os.chmod('work/a/locked', 0o500)
        os.symlink('../kept', 'work/link')
        utils.remove('work/*', recurse=True)
        utils.remove('missing')
        self.assertEqual((os.listdir('work'), os.listdir('kept')), ([], ['file']))
        self.assertRaises(OSError, utils.remove, 'kept')

    def test_a_name_that_looks_like_a_glob(self):
        self.write('build[1]/file')
        utils.prunedir(Path('build[1]'))
        self.assertEqual(os.listdir(), [])

    def test_which_directories_are_protected(self):
        for path in (
            '/',
            '//',
            '/usr/',
            '/home/someone',
            '/etc/ssl',
            '/bin',
            '/tmp/..',
            '/usr/lib',
        ):
            self.assertTrue(is_protected(path), path)
        for path in ('/home/someone/build', '/tmp/build', '/usr/src/build', '/binaries'):
            self.assertFalse(is_protected(path), path)

    def test_a_glob_that_matches_the_home_deletes_nothing(self):
        self.write('home/notes')
        self.write('another/file')
        os.symlink('home', 'link')
        with mock.patch.dict(os.environ, HOME=f'{self.root}/home'):
            for pattern in ('*', 'link/', 'another/..'):
                self.assertRaisesRegex(ValueError, 'refusing', utils.remove, pattern, recurse=True)
            utils.remove('link', recurse=True)
        self.assertEqual(
            sorted(map(str, Path().rglob('*'))), ['another', 'another/file', 'home', 'home/notes']
        )


class Locks(LibraryTest):
    def test_an_exclusive_lock_excludes_and_is_cleaned_up(self):
        with utils.fileslocked(['locks/b', 'locks/a', 'locks/b']):
            self.assertIsNone(utils.lockfile('locks/a', retry=False))
        self.assertEqual(os.listdir('locks'), [])

    def test_a_shared_lock_outlasts_its_first_holder(self):
        first, second = (utils.lockfile('x' * 300 + '.lock', shared=True) for _ in range(2))
        utils.unlockfile(first)
        self.assertIsNone(utils.lockfile('x' * 300 + '.lock', retry=False))
        utils.unlockfile(second)
        self.assertEqual(os.listdir(), [])

    def test_no_update_is_lost_under_contention(self):
        counter = Path(self.write('counter', '0'))

        def count():
            for _ in range(25):
                with utils.fileslocked(['lock']):
                    counter.write_text(str(int(counter.read_text()) + 1))

        threads = [threading.Thread(target=count) for _ in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.assertEqual(counter.read_text(), '100')

    def test_an_impossible_lock_is_an_error(self):
        self.assertRaises(Fatal, utils.lockfile, self.write('file') + '/lock')
