"""Zstandard files."""
from __future__ import annotations

import shutil

from ._pipecompress import PipeFile, open_wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class ZstdFile(PipeFile):
    def __init__(
        self, *args: Any, num_threads: int = 1, compresslevel: int = 3, **kwargs: Any
    ) -> None:
        self.num_threads = num_threads
        self.compresslevel = compresslevel
        super().__init__(*args, **kwargs)

    def _program(self) -> list[str]:
        # zstd and pzstd write different bytes, which end up in output hashes, so we must choose as
        # BitBake does. A task's PATH has only the tools that the metadata lists, and may lack
        # either.
        if shutil.which('pzstd') and (self.num_threads != 1 or not shutil.which('zstd')):
            return ['pzstd', '-q', '-c', '-p', str(self.num_threads)]
        return ['zstd', '-q', '-c']

    def get_compress(self) -> list[str]:
        return [*self._program(), f'-{self.compresslevel}']

    def get_decompress(self) -> list[str]:
        return [*self._program(), '-d']


def open(*args: Any, **kwargs: Any) -> Any:
    return open_wrap(ZstdFile, *args, **kwargs)
