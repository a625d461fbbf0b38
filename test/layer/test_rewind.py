"""Rewinding the work directory, on a real tree."""
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from unittest import mock

sys.path.append(os.path.join(os.path.dirname(__file__), '../../meta/lib'))

import bakelib.local_copy  # noqa: E402
import bakelib.rewind  # noqa: E402

ORDER = {
    'do_unpack': [],
    'do_compile': ['do_unpack'],
    'do_docs': ['do_unpack'],
    'do_install': ['do_compile', 'do_docs'],
}
LISTING = "find . -mindepth 1 -path ./temp -prune -o -printf '%p %y %m %l %n %T@\\n' -type f -exec cat {} + | sort"


class RewindTest(unittest.TestCase):
    def setUp(self):
        self.work = tempfile.mkdtemp()
        self.addCleanup(shutil.rmtree, self.work)
        self.addCleanup(self.shell, 'chmod -R u+rwX .')
        for name, answer in (('bakelib.rewind.rewinds', True), ('bakebox.host.ask', [*ORDER])):
            self.addCleanup(mock.patch.stopall)
            mock.patch(name, return_value=answer).start()

    def shell(self, commands):
        return subprocess.run(
            ['sh', '-ec', commands], cwd=self.work, check=True, stdout=subprocess.PIPE
        ).stdout

    def start(self, task):
        """Begins the task, and gives a function that ends it."""
        values = {
            'BB_RUNTASK': task,
            'WORKDIR': self.work,
            'T': self.work + '/temp',
            '__BBTASKS': list(ORDER),
        }
        flags = {
            ('do_install', 'outputs'): self.work + '/image',
            **{(name, 'deps'): ORDER[name] for name in ORDER},
        }
        self.d = d = mock.Mock(
            getVar=lambda name, *_: values.get(name),
            getVarFlag=lambda name, flag, *_: flags.get((name, flag)),
        )
        with mock.patch('fcntl.flock', wraps=bakelib.rewind.fcntl.flock) as locked:
            bakelib.rewind.begin_task(d)

        def end():
            bakelib.rewind.end_task(d)
            os.close(locked.call_args[0][0])

        return end

    def done(self):
        return sorted(os.listdir(self.work + '/temp/progress/done'))

    def run_task(self, task, commands=':'):
        end = self.start(task)
        self.shell(commands)
        end()

    def test_every_kind_of_change_is_undone(self):
        self.run_task(
            'do_unpack',
            '''mkdir -p kept/empty gone/deep locked; echo 1 > same-size; echo 2 > gone/deep/file
            echo 3 > locked/file; echo 4 > first; ln first second; ln -s first link; echo 5 > was-file; mkdir was-dir
            echo 6 > "$(printf 'odd\\377 name')"; touch -d @1000 same-size; chmod 555 locked''',
        )
        before = self.shell(LISTING)
        self.run_task(
            'do_compile',
            '''echo 9 > same-size; touch -d @1000 same-size
            rm -r gone odd* was-file was-dir
            mkdir -p was-file/in new/deep; echo > was-dir; echo more >> second; ln -sf kept link; mkfifo pipe
            chmod 755 locked; echo > locked/added; chmod 500 locked new; chmod 700 kept; mv kept/empty kept/moved''',
        )
        self.run_task('do_install', 'rm first; ln -s kept gone')
        for _ in range(2):
            self.run_task('do_compile')
            self.assertEqual(self.shell(LISTING), before)

    def test_the_work_of_an_unrelated_task_and_declared_outputs_stay(self):
        self.run_task('do_unpack', 'touch source')
        self.run_task('do_compile', 'mkdir out; touch out/program')
        self.run_task('do_docs', 'touch out/manual')
        self.run_task('do_install', 'mkdir image; touch image/file installed')
        self.run_task('do_compile')
        self.assertEqual(
            self.shell('echo $(ls . image out)'),
            b'.: image out source temp image: file out: manual\n',
        )

    def test_what_two_tasks_did_side_by_side_is_undone_together(self):
        self.run_task('do_unpack')
        end_docs = self.start('do_docs')
        self.run_task('do_compile', 'touch manual program')
        end_docs()
        self.run_task('do_compile')
        self.assertEqual(os.listdir(self.work), ['temp'])
        self.assertEqual(self.done(), ['do_compile', 'do_unpack'])

    def test_so_is_what_two_tasks_did_to_one_file(self):
        self.run_task('do_unpack', 'echo 1 > log')
        self.run_task('do_compile', 'echo 2 >> log')
        self.run_task('do_docs', 'echo 3 >> log')
        self.run_task('do_compile')
        self.assertEqual(self.shell('cat log'), b'1\n')
        self.assertEqual(self.done(), ['do_compile', 'do_unpack'])

    def test_a_folder_that_stayed_for_another_task_goes_with_that_task(self):
        self.run_task('do_unpack')
        self.run_task('do_compile', 'mkdir out; touch out/program')
        self.run_task('do_docs', 'touch out/manual')
        for task in ('do_compile', 'do_docs'):
            self.run_task(task)
        self.assertEqual(os.listdir(self.work), ['temp'])

    def test_a_work_directory_can_be_moved_by_copying(self):
        self.run_task('do_unpack', 'mkdir src; echo 1 > src/a; ln src/a src/b; ln -s a src/c')
        before = self.shell(LISTING)
        self.shell('cp -a . ../$$.copy; rm -r ./*; mv ../$$.copy/* .; rmdir ../$$.copy')
        self.run_task('do_compile')
        self.assertEqual((self.shell(LISTING), self.done()), (before, ['do_compile', 'do_unpack']))

    def test_an_edited_history_is_not_used(self):
        for name in ('journal.json', 'tree-*'):
            self.run_task('do_unpack', 'echo 1 > source')
            self.shell(f'sed -i s/source/other/ temp/rewind/{name}')
            self.run_task('do_compile')
            self.assertEqual((os.listdir(self.work), self.done()), (['temp'], ['do_compile']))

    def test_a_damaged_copy_is_not_used(self):
        self.run_task('do_unpack', 'echo 1 > source')
        self.run_task('do_compile', 'rm source')
        self.shell('sed -i s/1/2/ temp/rewind/files/*')
        self.run_task('do_compile')
        self.assertEqual((os.listdir(self.work), self.done()), (['temp'], ['do_compile']))

    def test_a_copied_folder_is_brought_up_to_date_and_not_copied_again(self):
        source, copy = tempfile.mkdtemp(), self.work + '/src'
        self.addCleanup(shutil.rmtree, source)
        self.shell(f'cd {source}; mkdir a gone; echo 1 | tee a/same a/edited a/patched gone/file')

        def unpack():
            end = self.start('do_unpack')
            bakelib.local_copy.copy_folder(self.d, source, copy, copy)
            end()

        unpack()
        kept = os.stat(copy + '/a/same').st_ctime_ns
        self.run_task('do_compile', 'echo 2 > src/a/patched; touch src/a/object')
        self.shell(f'cd {source}; rm -r gone; echo 3 > a/edited')
        unpack()
        self.assertEqual(
            self.shell('echo $(ls src) $(grep -r . src | sort)'),
            b'a src/a/edited:3 src/a/patched:1 src/a/same:1\n',
        )
        self.assertEqual(os.stat(copy + '/a/same').st_ctime_ns, kept)
        self.run_task('do_compile')
        self.assertEqual(len(os.listdir(self.work + '/temp/rewind/files')), 3)

    def test_a_file_is_copied_once_and_its_copy_goes_when_nothing_needs_it(self):
        self.run_task('do_unpack', 'echo 1 > source; touch -d @1000 source')
        self.run_task('do_compile', 'echo 2 > object')
        self.run_task('do_install')
        self.assertEqual(len(os.listdir(self.work + '/temp/rewind/files')), 2)
        self.run_task('do_compile')
        self.assertEqual(len(os.listdir(self.work + '/temp/rewind/files')), 1)


class LargeTreeTest(RewindTest):
    """The same, with the scans that a large tree does without."""

    def setUp(self):
        super().setUp()
        mock.patch('bakelib.rewind._SLOW_SCAN', -1).start()

    def test_only_a_task_that_touched_something_is_followed_by_a_scan(self):
        self.run_task('do_unpack', 'mkdir deep; echo 1 > deep/file')
        scan = bakelib.tree.Tree.scan
        with mock.patch('bakelib.tree.Tree.scan', autospec=True, side_effect=scan) as scanned:
            self.run_task('do_docs', 'cat deep/file')
            self.assertEqual(scanned.call_count, 0)
            self.run_task('do_compile', 'echo 2 > deep/file')
            self.assertEqual(scanned.call_count, 1)
        self.run_task('do_compile')
        self.assertEqual(self.shell('cat deep/file'), b'1\n')
