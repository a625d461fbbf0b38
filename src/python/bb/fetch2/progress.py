"""What the fetcher tells the user interface."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import bb.build
import bb.event

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_INTERVAL = 0.25


class MissingChecksumEvent(bb.event.Event):
    def __init__(self, url: str, **checksums: str) -> None:
        super().__init__()
        self.url = url
        self.checksums = checksums


class Progress:
    def __init__(self, d: DataSmart) -> None:
        self._d = d
        self._started = time.monotonic()
        self._shown = (0.0, -2)

    def show(self, percent: int, rate: str | None = None) -> None:
        """A percentage of -1 means that the total is unknown."""
        now = time.monotonic()
        last_time, last_percent = self._shown
        if now - last_time >= _INTERVAL or percent == 100 != last_percent:
            self._shown = (now, percent)
            bb.event.fire(bb.build.TaskProgress(percent, rate), self._d)

    def show_bytes(self, have: int, total: int | None, resumed_at: int = 0) -> None:
        speed = (have - resumed_at) / max(time.monotonic() - self._started, 0.001) / 1024
        rate = f'{speed:.0f} KiB/s' if speed < 1024 else f'{speed / 1024:.1f} MiB/s'
        self.show(min(100, have * 100 // total) if total else -1, rate)
