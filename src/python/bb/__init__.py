"""The `bb` package that metadata calls: our own implementation of BitBake's Python interface.

Submodules are imported on first use.
"""
from __future__ import annotations

import importlib
import logging
from collections import namedtuple
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from bb import (  # noqa: F401
        build,
        data,
        data_smart,
        event,
        filter,
        parse,
        process,
        progress,
        utils,
    )

__version__ = '2.18.0'

VERBOSE = logging.INFO - 1
PLAIN = logging.INFO + 1
VERBNOTE = logging.INFO + 2

TaskData = namedtuple(
    'TaskData', 'pn taskname fn deps provides taskhash unihash hashfn taskhash_deps'
)

#: In a task, bb.fatal writes its message to the log. While parsing, the message is only in the
#: exception.
fatal_is_logged = False


class BBHandledException(Exception):
    """A failure that has already been explained to the user."""


class BBLogger(logging.Logger):
    def bbdebug(self, level: int, message: str, *args: Any, **kwargs: Any) -> None:
        self.log(logging.DEBUG - level + 1, message, *args, **kwargs)

    def debug2(self, message: str, *args: Any, **kwargs: Any) -> None:
        self.bbdebug(2, message, *args, **kwargs)

    def debug3(self, message: str, *args: Any, **kwargs: Any) -> None:
        self.bbdebug(3, message, *args, **kwargs)

    def debug(self, message: Any, *args: Any, **kwargs: Any) -> None:  # type: ignore[override]
        if isinstance(message, int) and args:  # Older layers give the level first.
            self.bbdebug(message, *args, **kwargs)
        else:
            self.bbdebug(1, message, *args, **kwargs)

    def plain(self, message: str, *args: Any, **kwargs: Any) -> None:
        self.log(PLAIN, message, *args, **kwargs)

    def verbose(self, message: str, *args: Any, **kwargs: Any) -> None:
        self.log(VERBOSE, message, *args, **kwargs)

    def verbnote(self, message: str, *args: Any, **kwargs: Any) -> None:
        self.log(VERBNOTE, message, *args, **kwargs)

    def warnonce(self, message: str, *args: Any) -> None:
        self.warning(message, *args, extra={'once': True})

    def erroronce(self, message: str, *args: Any) -> None:
        self.error(message, *args, extra={'once': True})

    def findCaller(
        self, stack_info: bool = False, stacklevel: int = 1
    ) -> tuple[str, int, str, None]:
        # The caller is never shown, and walking the stack is the slowest part of logging.
        return '', 0, '', None


logging.setLoggerClass(BBLogger)
logger: BBLogger = logging.getLogger('BitBake')  # type: ignore[assignment]
mainlogger = logger


def plain(*parts: str) -> None:
    logger.plain(''.join(parts))


def debug(level: Any, *parts: str) -> None:
    if isinstance(level, str):
        level, parts = 1, (level, *parts)
    logger.bbdebug(level, ''.join(parts))


def note(*parts: str) -> None:
    logger.info(''.join(parts))


def verbnote(*parts: str) -> None:
    logger.verbnote(''.join(parts))


def warn(*parts: str) -> None:
    logger.warning(''.join(parts))


def warnonce(*parts: str) -> None:
    logger.warnonce(''.join(parts))


def error(*parts: str, **extra: Any) -> None:
    logger.error(''.join(parts), extra=extra)


def erroronce(*parts: str) -> None:
    logger.erroronce(''.join(parts))


def fatal(*parts: str, **extra: Any) -> NoReturn:
    if not fatal_is_logged:
        raise BBHandledException(''.join(parts))
    logger.critical(''.join(parts), extra=extra)
    error = BBHandledException()
    setattr(error, 'logged', ''.join(parts))
    raise error


def __getattr__(name: str) -> Any:
    module = 'multiprocessing' if name == 'multiprocessing' else 'bb.' + name
    try:
        globals()[name] = importlib.import_module(module)
    except ModuleNotFoundError as missing:
        if missing.name != module:
            raise
        raise AttributeError("Bakebox's bb package has no %s" % name) from None
    if name == 'multiprocessing':
        globals()[name] = globals()[name].get_context('fork')  # Children use their parent's `d`.
    return globals()[name]
