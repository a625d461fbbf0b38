import io
import os
import pickle
import shutil
import subprocess
import tarfile
import unittest
from pathlib import Path

from bb import process
from bb.compress import lz4, zstd
from library_support import LibraryTest


class Run(LibraryTest):
    def test_a_string_uses_the_shell_and_a_list_does_not(self):
        self.assertEqual(process.run('echo a; echo b >&2'), ('a\n', 'b\n'))
        self.assertEqual(
            process.run(['echo', '$HOME;'], stderr=subprocess.STDOUT), ('$HOME;\n', None)
        )
        self.assertEqual(process.run(['cat'], input=b'x'), ('x', ''))

    def test_sigpipe_is_fatal_to_the_child(self):
        self.assertEqual(process.run('yes | head -n 1'), ('y\n', ''))

    def test_a_failure_carries_its_output_across_processes(self):
        with self.assertRaises(process.ExecutionError) as caught:
            process.run('echo out; echo err >&2; exit 3')
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((error.exitcode, error.stdout, error.stderr), (3, 'out\n', 'err\n'))
        self.assertIn('exit code 3:\nerr\nout\n', str(error))

    def test_what_is_missing_is_named(self):
        self.assertRaisesRegex(
            process.NotFoundError, 'command not found', process.run, ['./absent']
        )
        self.assertRaisesRegex(
            process.NotFoundError, 'cannot enter absent$', process.run, 'true', cwd='absent'
        )

    def test_a_log_gets_all_of_a_large_exchange(self):
        log, text = io.StringIO(), '\u20ac' * 200_000
        self.assertEqual(process.run('cat', input=text.encode(), log=log), (text, ''))
        self.assertEqual(log.getvalue(), text)

    def test_a_daemon_left_behind_does_not_hold_up_a_logged_command(self):
        hold, release = os.pipe()
        self.addCleanup(os.close, hold)
        self.addCleanup(os.close, release)
        output, _ = process.run(
            f'cat /dev/fd/{hold} & echo done', log=io.StringIO(), pass_fds=[hold]
        )
        self.assertEqual(output, 'done\n')

    def test_extra_files_are_read_too(self):
        os.mkfifo('fifo')
        received = []
        with open('fifo', 'r+b', buffering=0) as fifo:
            process.run('echo note > fifo', extrafiles=[(fifo, received.append)])
        self.assertEqual(received, [b'note\n'])


class Compression:
    def test_text_is_readable_by_the_tool(self):
        with self.module.open(Path('file'), 'wt', encoding='utf-8') as stream:
            stream.write('caf\u00e9\nb\n')
        self.assertEqual(
            subprocess.check_output([self.tool, '-dc', 'file']), 'caf\u00e9\nb\n'.encode()
        )
        with self.module.open('file', 'rt', encoding='utf-8') as stream:
            self.assertEqual(list(stream), ['caf\u00e9\n', 'b\n'])

    def test_a_tar_stream_may_be_left_half_read(self):
        Path('noise').write_bytes(os.urandom(1 << 20))
        with self.module.open('file', 'w') as stream, tarfile.open(
            fileobj=stream, mode='w|'
        ) as archive:
            archive.add('noise')
        with self.module.open('file') as stream, tarfile.open(fileobj=stream, mode='r|') as archive:
            self.assertEqual(archive.next().size, 1 << 20)

    def test_a_file_object_is_closed_with_the_stream(self):
        for mode in ('wb', 'rb'):
            file = open('file', mode)
            self.module.open(file, mode).close()
            self.assertTrue(file.closed)

    def test_a_truncated_file_is_an_error(self):
        with self.module.open('file', 'wb') as stream:
            stream.write(os.urandom(1000))
        os.truncate('file', 500)
        with self.module.open('file', stderr=subprocess.DEVNULL) as stream:
            self.assertRaisesRegex(OSError, 'failed on file', stream.read)
        self.assertRaises(FileNotFoundError, self.module.open, 'absent')


@unittest.skipUnless(shutil.which('zstd'), 'zstd is not installed')
class Zstd(Compression, LibraryTest):
    module, tool = zstd, 'zstd'


@unittest.skipUnless(shutil.which('lz4'), 'lz4 is not installed')
class Lz4(Compression, LibraryTest):
    module, tool = lz4, 'lz4'
