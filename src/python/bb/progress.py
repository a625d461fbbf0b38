"""Turning a task's output, or its stages, into progress events."""
from __future__ import annotations

import re
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Sequence, TypeVar

    from bb.data_smart import DataSmart

    Handler = TypeVar('Handler', bound='ProgressHandler')
    Reporter = TypeVar('Reporter', bound='MultiStageProgressReporter')

_TERMINAL_CODE = re.compile(r'\x1b\[[0-9;]*[mGKH]')


def filter_color(string: str) -> str:
    return _TERMINAL_CODE.sub('', string)


def filter_color_n(string: str) -> tuple[str, int]:
    return _TERMINAL_CODE.subn('', string)


def _fire(progress: float, rate: str | None, d: DataSmart) -> None:
    import bb.build
    import bb.event

    bb.event.fire(bb.build.TaskProgress(progress, rate), d)


class ProgressHandler:
    """Wraps a task's log file. Subclasses look at what is written, and call `update`."""

    def __init__(self, d: DataSmart, outfile: IO[str] | None = None) -> None:
        self._data = d
        self._outfile = outfile or sys.stdout
        self._progress: float = 0
        self._lastevent = 0.0

    def __enter__(self: Handler) -> Handler:
        return self

    def __exit__(self, *_: object) -> None:
        if self._outfile is not sys.stdout:
            self._outfile.close()

    def write(self, string: str) -> None:
        self._outfile.write(string)

    def flush(self) -> None:
        self._outfile.flush()

    def update(self, progress: float, rate: str | None = None) -> None:
        """Reports a percentage, or a negative number if that is unknown.

        An unchanged value is sent at most once a second.
        """
        progress = min(progress, 100)
        now = time.time()
        if progress != self._progress or now - self._lastevent > 1:
            self._progress, self._lastevent = progress, now
            self._fire_progress(progress, rate)

    def _fire_progress(self, taskprogress: float, rate: str | None = None) -> None:
        _fire(taskprogress, rate, self._data)


class LineFilterProgressHandler(ProgressHandler):
    """Gives `writeline` each whole line as a terminal would leave it, without colours."""

    def __init__(self, d: DataSmart, outfile: IO[str] | None = None) -> None:
        super().__init__(d, outfile)
        self._unfinished: list[str] = []

    def write(self, string: str) -> None:
        self._unfinished.append(string)
        if '\n' not in string:
            return
        *lines, rest = ''.join(self._unfinished).split('\n')
        self._unfinished = [rest]
        for line in lines:
            if self.writeline(filter_color(line.rstrip('\r').rpartition('\r')[2]) + '\n'):
                super().write(line + '\n')

    def writeline(self, line: str) -> bool | None:
        """Returns whether the line belongs in the log."""
        return True


class BasicProgressHandler(ProgressHandler):
    """Reads a percentage from the first group of a regular expression."""

    def __init__(
        self, d: DataSmart, regex: str = r'(?<!\d)(\d{1,9})%', outfile: IO[str] | None = None
    ) -> None:
        super().__init__(d, outfile)
        self._regex = re.compile(regex)
        self._fire_progress(0)

    def write(self, string: str) -> None:
        if matches := self._regex.findall(filter_color(string)):
            self.update(int(matches[-1]))
        super().write(string)


class OutOfProgressHandler(ProgressHandler):
    """Reads a count and a total from the two groups of a regular expression."""

    def __init__(self, d: DataSmart, regex: str, outfile: IO[str] | None = None) -> None:
        super().__init__(d, outfile)
        self._regex = re.compile(regex)
        self._fire_progress(0)

    def write(self, string: str) -> None:
        for match in self._regex.findall(filter_color(string))[-1:]:
            if total := float(match[1]):
                self.update(100 * float(match[0]) / total)
        super().write(string)


class MultiStageProgressReporter:
    """Progress through stages, each with a weight for how long it usually takes.

    With `debug`, `finish` prints the measured times, for use as weights.
    """

    def __init__(self, d: DataSmart, stage_weights: Sequence[float], debug: bool = False) -> None:
        self._data = d
        self._shares = [100 * weight / (sum(stage_weights) or 1) for weight in stage_weights]
        self._debug = debug
        self._starts: list[float] = []
        self._stage_total: float | None = None

    def __enter__(self: Reporter) -> Reporter:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def next_stage(self, stage_total: float | None = None) -> None:
        """Starts a stage, in which `update` counts up to `stage_total`, or else to 100."""
        self._starts.append(time.monotonic())
        self._stage_total = stage_total
        self.update(0)

    def update(self, stage_progress: float) -> None:
        stage = max(len(self._starts) - 1, 0)
        fraction = min(stage_progress / (self._stage_total or 100), 1)
        self._fire_progress(
            min(sum(self._shares[:stage]) + fraction * sum(self._shares[stage : stage + 1]), 100)
        )

    def finish(self) -> None:
        if self._debug:
            import bb

            ends = [*self._starts[1:], time.monotonic()]
            bb.warn(
                'Seconds in each stage: '
                f'{[round(end - start, 2) for start, end in zip(self._starts, ends)]}'
            )

    def _fire_progress(self, taskprogress: float) -> None:
        _fire(taskprogress, None, self._data)
