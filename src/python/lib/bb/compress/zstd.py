"""Zstandard files."""
from __future__ import annotations

import shutil

from ._pipecompress import PipeFile, open_wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class ZstdFile(PipeFile):
    def __init__(self, *args: Any, num_threads: int = 1, compresslevel: int = 3, **kwargs: Any) -> None:
        self.num_threads = num_threads
        self.compresslevel = compresslevel
        super().__init__(*args, **kwargs)

    def _program(self) -> list[str]:
        # A task's PATH may have only the tools that the metadata lists, which can be either of these.
        if shutil.which('zstd') or not shutil.which('pzstd'):
            return ['zstd', '-q', '-c', *([f'-T{self.num_threads}'] if self.writable() else [])]
        return ['pzstd', '-q', '-c', '-p', str(self.num_threads)]

    def get_compress(self) -> list[str]:
        return [*self._program(), f'-{self.compresslevel}']

    def get_decompress(self) -> list[str]:
        return [*self._program(), '-d']


def open(*args: Any, **kwargs: Any) -> Any:
    return open_wrap(ZstdFile, *args, **kwargs)
