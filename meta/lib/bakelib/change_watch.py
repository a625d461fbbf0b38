"""Tells whether anything at all has changed in some folders, which is far quicker than scanning a large tree."""
from __future__ import annotations

import os
from typing import Iterable, Optional

#: From inotify.h: IN_MODIFY, IN_ATTRIB, IN_CLOSE_WRITE, IN_MOVE, IN_CREATE, IN_DELETE, IN_DELETE_SELF, IN_MOVE_SELF.
_CHANGES = 0x2 | 0x4 | 0x8 | 0xc0 | 0x100 | 0x200 | 0x400 | 0x800


def start(folders: Iterable[str]) -> Optional[int]:
    """Returns a descriptor for `saw_nothing`, or None if the system cannot watch them all."""
    try:
        import ctypes
        libc = ctypes.CDLL(None)
        descriptor: int = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
    except (ImportError, OSError, AttributeError):
        return None
    if descriptor < 0:
        return None
    if all(libc.inotify_add_watch(descriptor, os.fsencode(folder), _CHANGES) >= 0 for folder in folders):
        return descriptor
    os.close(descriptor)
    return None


def saw_nothing(descriptor: Optional[int]) -> bool:
    if descriptor is None:
        return False
    try:
        os.read(descriptor, 4096)
    except BlockingIOError:
        return True
    except OSError:
        pass  # The task's own code may have closed it.
    return False
