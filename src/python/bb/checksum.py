"""Checksums of the files that a task's `file-checksums` flag lists."""
from __future__ import annotations

import glob
import os
import re
import time
from typing import Container, Iterator

from .utils import md5_file

#: A file that changed this recently may change again without its timestamps moving.
_SETTLING_SECONDS = 2.5


def _files_under(directory: str, excluded: Container[str]) -> Iterator[str]:
    # Only the part of a path after `/./` goes into a signature.
    for parent, subdirectories, names in os.walk(os.path.join(directory, '.', '')):
        subdirectories[:] = [name for name in subdirectories if name not in excluded]
        yield from (os.path.join(parent, name) for name in names)


class FileChecksumCache:
    """Remembers checksums, within this process, for as long as the files stay the same."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[tuple[int, ...], str]] = {}

    def get_checksum(self, f: str) -> str:
        status = os.stat(f)
        identity = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if time.time() - status.st_ctime < _SETTLING_SECONDS:
            return md5_file(f)
        if f not in self._known or self._known[f][0] != identity:
            self._known[f] = (identity, md5_file(f))
        return self._known[f][1]

    def get_checksums(
        self, filelist: str, pn: str, localdirsexclude: Container[str]
    ) -> list[tuple[str, str]]:
        """Each file with its checksum, ordered by checksum.

        `filelist` is like `/a/x.patch:True /b/x.patch:False`, where True marks a path that exists.
        """
        paths = [
            path
            for path, exists in re.findall(r'\s*(.+?):(True|False)(?=\s|$)', filelist)
            if exists == 'True'
        ]
        checksums = []
        for path in (
            match for path in paths for match in (glob.glob(path) if '*' in path else [path])
        ):
            if os.path.realpath(path) == '/':
                import bb

                bb.fatal(
                    f'{pn} asks for a checksum of all of /: '
                    'look for an empty variable in its SRC_URI.'
                )
            for file in _files_under(path, localdirsexclude) if os.path.isdir(path) else [path]:
                try:
                    checksums.append((file, self.get_checksum(file)))
                except OSError as error:
                    import bb

                    bb.warn(f'Cannot read {file} for the signature of {pn}: {error.strerror}')
        return sorted(checksums, key=lambda pair: pair[1])
