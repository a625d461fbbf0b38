"""Keeps a container's own writable folders, such as /tmp, as they were when it started."""
from __future__ import annotations

import os
import stat
from collections.abc import Iterable

#: Each lists one kind of System V object under a line of headings.
_IPC_TABLES = ('/proc/sysvipc/shm', '/proc/sysvipc/msg', '/proc/sysvipc/sem')


def _identity(status: os.stat_result) -> tuple[int, ...]:
    """A folder stays the same one whatever it holds. A file must also have the same content."""
    place = (status.st_dev, status.st_ino)
    return place if stat.S_ISDIR(status.st_mode) else (*place, status.st_ctime_ns)


def _remove(path: str, device: int) -> None:
    """Deletes a file or tree. It follows no link, and raises rather than enter another mount."""
    status = os.lstat(path)
    if not stat.S_ISDIR(status.st_mode):
        os.unlink(path)
        return
    if status.st_dev == device:
        os.chmod(path, stat.S_IRWXU)
        for name in os.listdir(path):
            _remove(os.path.join(path, name), device)
    os.rmdir(path)


def _has_ipc_objects() -> bool:
    for table in _IPC_TABLES:
        try:
            with open(table, 'rb', buffering=0) as file:
                if file.read(4096).count(b'\n') > 1:
                    return True
        except OSError:
            pass
    return False


class Scratch:
    """What those folders hold when this is made stays, such as the folders that lead to mounts."""

    def __init__(self, folders: Iterable[str]) -> None:
        #: Of each folder and regular file, parents first.
        self.statuses: dict[str, os.stat_result] = {}
        self.names: dict[str, set[str]] = {}
        for folder in folders:
            if os.path.ismount(folder) and os.access(folder, os.W_OK):
                self._record(folder, os.lstat(folder).st_dev)

    def _record(self, path: str, device: int) -> None:
        try:
            status = os.lstat(path)
            is_folder = stat.S_ISDIR(status.st_mode)
            if status.st_dev != device or not (is_folder or stat.S_ISREG(status.st_mode)):
                return
            if is_folder:
                self.names[path] = set(os.listdir(path))
        except OSError:
            return
        self.statuses[path] = status
        for name in self.names.get(path, ()):
            self._record(os.path.join(path, name), device)

    def is_clean(self) -> bool:
        try:
            for path, recorded in self.statuses.items():
                status = os.lstat(path)
                if (_identity(status), status.st_mode) != (_identity(recorded), recorded.st_mode):
                    return False
                if path in self.names and set(os.listdir(path)) != self.names[path]:
                    return False
        except OSError:
            return False
        return True

    def clean(self) -> bool:
        """Deletes what has been added. Returns False if something of a session's remains."""
        if not self.is_clean():
            try:
                self._restore()
            except (OSError, RecursionError):
                return False
            if not self.is_clean():
                return False
        return not _has_ipc_objects()

    def _restore(self) -> None:
        for folder, names in self.names.items():
            recorded, status = self.statuses[folder], os.lstat(folder)
            if _identity(status) != _identity(recorded):
                return  # It may be a link now, through which nothing must be deleted.
            if status.st_mode != recorded.st_mode:
                os.chmod(folder, stat.S_IMODE(recorded.st_mode))
            for name in set(os.listdir(folder)) - names:
                _remove(os.path.join(folder, name), recorded.st_dev)
