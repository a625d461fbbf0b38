"""Keeps compiled Python in Bakebox's cache, since layers and this package are read-only."""
from __future__ import annotations

import marshal
import os
import sys
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    SourceFileLoader,
)
from importlib.util import source_hash
from types import CodeType

_roots: list[str] = []
_directory = ''


class _CachingLoader(SourceFileLoader):
    """Looks up bytecode by a hash of the source, so an edited file is always compiled again."""

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path)
        digest = bytes(source_hash(os.fsencode(self.path) + b'\0' + source))
        cached = os.path.join(_directory, digest.hex())
        try:
            with open(cached, 'rb') as file:
                code = marshal.loads(file.read())
            if isinstance(code, CodeType):
                return code
        except (OSError, EOFError, ValueError, TypeError):
            pass
        compiled: CodeType = compile(source, self.path, 'exec', dont_inherit=True)
        try:
            partial = '%s.%s' % (cached, os.urandom(6).hex())
            with open(partial, 'wb') as output:
                output.write(marshal.dumps(compiled))
            os.rename(partial, cached)
        except OSError:
            pass  # Isolated tasks see the cache read-only.
        return compiled


def _find_under_roots(path: str) -> FileFinder:
    if not os.path.isdir(path) or not any((path + '/').startswith(root + '/') for root in _roots):
        raise ImportError(path)
    return FileFinder(path, (ExtensionFileLoader, EXTENSION_SUFFIXES), (_CachingLoader, ['.py']))


def cache_under(root: str, directory: str = '') -> None:
    """Caches the modules below `root` from now on. The first call gives the cache's `directory`."""
    global _directory
    if directory:
        _directory = directory
        sys.path_hooks.insert(0, _find_under_roots)
    if root.rstrip('/') in _roots:
        return
    _roots.append(root.rstrip('/'))
    for known in [path for path in sys.path_importer_cache if path.startswith(root)]:
        del sys.path_importer_cache[known]
