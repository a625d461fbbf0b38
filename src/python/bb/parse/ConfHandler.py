"""`include` and `require`, for Python that picks files while metadata is parsed."""
from __future__ import annotations

import os
from typing import Any

from bb.data_smart import DataSmart
from bb.parse import ParseError, _include, handle

__all__ = ['handle', 'include']


def include(parentfn: str, fns: str, lineno: int, data: DataSmart, error_out: Any) -> None:
    for name in data.expand(fns).split():
        if not _include(name, os.path.dirname(parentfn), data) and error_out:
            raise ParseError('cannot find the required file %s' % name, parentfn, lineno)
