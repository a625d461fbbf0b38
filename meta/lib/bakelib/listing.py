"""Reading a folder's entries, quickly enough to do it for a whole tree after every task."""
from __future__ import annotations

import os
import zlib

Listing = dict[str, os.stat_result]


def read(directory: str) -> Listing:
    """The status of each entry, by name. Empty if the folder cannot be read."""
    found: Listing = {}
    try:
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return found
    try:
        for name in os.listdir(descriptor):
            try:
                found[name] = os.lstat(name, dir_fd=descriptor)
            except (FileNotFoundError, PermissionError):
                continue  # Another task of the recipe may be at work.
    finally:
        os.close(descriptor)
    return found


def digest(listing: Listing) -> str:
    """Changes when an entry is added, removed, renamed or edited."""
    names = zlib.crc32(os.fsencode('/'.join(listing)))
    numbers = hash(tuple([(s.st_ino, s.st_ctime_ns, s.st_mtime_ns, s.st_size, s.st_mode) for s in listing.values()]))
    return f'{names:x}{numbers:+x}'


def last_change(listing: Listing) -> int:
    return max((status.st_ctime_ns for status in listing.values()), default=0)


def file_system_time(file: str) -> int:
    """Now, by the disk's clock. What changed at this time may change again without its status showing it."""
    with open(file, 'w') as opened:
        os.utime(opened.fileno())
        return os.fstat(opened.fileno()).st_ctime_ns
