"""What the tests of the plain `bb` library share."""
import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock


class Variables(dict):
    """A minimal datastore: a dictionary with `getVar`."""

    def getVar(self, name, expand=True):
        return self.get(name)


class Fatal(Exception):
    pass


class LibraryTest(unittest.TestCase):
    """Runs in an empty directory, and collects messages instead of sending them to an engine."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        self.root = os.path.realpath(directory.name)
        os.chdir(self.root)
        self.messages = []
        self.patch('bb.warn', self.messages.append)
        self.patch('bb.error', self.messages.append)
        self.patch('bb.fatal', self._fatal)

    def patch(self, name, value):
        patcher = mock.patch(name, value, create=True)
        patcher.start()
        self.addCleanup(patcher.stop)

    def write(self, name, text='', mode=0o644):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(mode)
        return name

    @staticmethod
    def _fatal(message):
        raise Fatal(message)
