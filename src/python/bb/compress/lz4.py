"""LZ4 files."""
from __future__ import annotations

from ._pipecompress import PipeFile, open_wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class LZ4File(PipeFile):
    def get_compress(self) -> list[str]:
        return ['lz4', '-q', '-c', '-z']

    def get_decompress(self) -> list[str]:
        return ['lz4', '-q', '-c', '-d']


def open(*args: Any, **kwargs: Any) -> Any:
    return open_wrap(LZ4File, *args, **kwargs)
