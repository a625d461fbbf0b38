"""Reading configuration files from Python."""
from __future__ import annotations

import os
from typing import Optional

import bb
from bb.data_smart import DataSmart


def findConfigFile(configfile: str, data: DataSmart) -> Optional[str]:
    """conf/configfile along BBPATH, or in the current directory or one above it."""
    directories = [
        directory for directory in (data.getVar('BBPATH') or '').split(':') if directory
    ] + [os.getcwd()]
    while directories[-1] != '/':
        directories.append(os.path.dirname(directories[-1]))
    return next(
        (
            path
            for path in (os.path.join(top, 'conf', configfile) for top in directories)
            if os.path.exists(path)
        ),
        None,
    )


def parse_config_file(fn: str, data: DataSmart, include: bool = True) -> DataSmart:
    return bb.parse.handle(fn, data, include)
