"""Carries messages from the `BitBake` logger to the running task's log and to the engine."""
from __future__ import annotations

import logging
import os
from typing import Any

import bb
from bakebox.channel import channel
from bakebox.long_text import shortened

_LEVELS = [
    (logging.ERROR, 'error'),
    (logging.WARNING, 'warning'),
    (bb.PLAIN, 'plain'),
    (bb.VERBNOTE, 'note'),
    (logging.INFO, 'note'),
    (bb.VERBOSE, 'verbose'),
    (0, 'debug'),
]


class _Forwarder(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.threshold = logging.INFO
        self.loggers: dict[str, int] = {}
        self.in_task = False

    def createLock(self) -> None:
        self.lock = None  # The channel has its own, and two would invite a deadlock.

    def emit(self, record: logging.LogRecord) -> None:
        level = next(name for number, name in _LEVELS if record.levelno >= number)
        text = self.format(record)
        if self.in_task:
            prefix = (
                ''
                if level == 'plain'
                else '%s: ' % ('NOTE' if level == 'verbose' else level.upper())
            )
            os.write(1, (prefix + text + '\n').encode(errors='backslashreplace'))
        asked_for = any(
            record.levelno >= least and (record.name + '.').startswith(name + '.')
            for name, least in self.loggers.items()
        )
        if (record.levelno >= self.threshold or asked_for) and channel.is_open:
            channel.request(
                'log',
                level,
                shortened(text),
                record.name,
                record.levelno,
                bool(getattr(record, 'once', False)),
            )


_forwarder = _Forwarder()
bb.logger.addHandler(_forwarder)
bb.logger.propagate = False


def configure(settings: dict[str, Any]) -> None:
    _forwarder.threshold = settings['logLevel']
    bb.logger.setLevel(settings['logLevel'])
    set_loggers(None, settings['loggers'])


def set_loggers(_datastore: object, loggers: dict[str, int]) -> None:
    """Lowers the level of the loggers that -l or BB_LOGCONFIG names.

    No level is ever raised, because task logs must get every message.
    """
    for name in _forwarder.loggers:
        logging.getLogger(name).setLevel(
            _forwarder.threshold if name == bb.logger.name else logging.NOTSET
        )
    _forwarder.loggers = {
        name: level for name, level in loggers.items() if level <= _forwarder.threshold
    }
    for name, level in _forwarder.loggers.items():
        logging.getLogger(name).setLevel(level)


def enter_task() -> None:
    """From now on every message is also written to standard output, which is the task's log."""
    _forwarder.in_task = True
    if _forwarder.threshold == logging.INFO:
        _forwarder.threshold = bb.PLAIN
    bb.logger.setLevel(min(bb.logger.level, logging.DEBUG - 2))
    bb.fatal_is_logged = True


def leave_task() -> None:
    _forwarder.in_task = bb.fatal_is_logged = False
