"""BitBake's log levels, and the formatter and filters that logging configurations name."""
from __future__ import annotations

import logging
import sys
from typing import IO, Any, Mapping, NoReturn


class BBLogFormatter(logging.Formatter):
    """Shows each level under the name that users know, and plain messages with no prefix."""

    DEBUG3, DEBUG2, DEBUG = 8, 9, logging.DEBUG
    VERBOSE, NOTE, PLAIN, VERBNOTE = 19, logging.INFO, 21, 22
    WARNONCE, WARNING = 29, logging.WARNING
    ERRORONCE, ERROR, CRITICAL = 39, logging.ERROR, logging.CRITICAL

    levelnames = {
        **dict.fromkeys((DEBUG3, DEBUG2, DEBUG), 'DEBUG'),
        **dict.fromkeys((VERBOSE, NOTE, VERBNOTE), 'NOTE'),
        PLAIN: '',
        **dict.fromkeys((WARNONCE, WARNING), 'WARNING'),
        **dict.fromkeys((ERRORONCE, ERROR, CRITICAL), 'ERROR'),
    }
    color_enabled = False
    _COLOURS = {'DEBUG': 36, 'WARNING': 33, 'ERROR': 31}

    def getLevelName(self, levelno: int) -> str:
        return self.levelnames.get(levelno, f'Level {levelno}')

    def enable_color(self) -> None:
        self.color_enabled = True

    def format(self, record: logging.LogRecord) -> str:
        if record.levelno == self.PLAIN:
            return record.getMessage()
        name = self.getLevelName(record.levelno)
        text = super().format(logging.makeLogRecord({**vars(record), 'levelname': name}))
        return (
            f'\x1b[{self._COLOURS[name]}m{text}\x1b[0m'
            if self.color_enabled and name in self._COLOURS
            else text
        )


def stringToLevel(level: str | int) -> int:
    """A level from its number, or from its name in Python or BitBake, such as INFO or NOTE."""
    if isinstance(level, int) or level.isdigit():
        return int(level)
    number = getattr(logging, level, None) or getattr(BBLogFormatter, level, None)
    if not isinstance(number, int):
        raise ValueError(
            f'{level!r} is not a log level: use a number or a name such as DEBUG, NOTE or WARNING'
        )
    return number


class BBLogFilter:
    """A filter that attaches itself to a handler, and passes records from `level` up.

    `debug_domains` gives lower levels for particular loggers.
    """

    def __init__(
        self, handler: logging.Handler, level: int, debug_domains: Mapping[str, int]
    ) -> None:
        self.stdlevel = level
        self.debug_domains = debug_domains
        handler.setLevel(min([level, *debug_domains.values()]))
        handler.addFilter(self.filter)

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno >= min(
            self.stdlevel, self.debug_domains.get(record.name, self.stdlevel)
        )


class LogFilterShowOnce(logging.Filter):
    """Drops the repeats of messages at the two levels that are meant to be shown once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[tuple[int, str]] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno not in (BBLogFormatter.WARNONCE, BBLogFormatter.ERRORONCE):
            return True
        message = (record.levelno, record.getMessage())
        first = message not in self._seen
        self._seen.add(message)
        return first


class LogFilterGEQLevel(logging.Filter):
    def __init__(self, level: str | int) -> None:
        super().__init__()
        self.level = stringToLevel(level)

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno >= self.level


class LogFilterLTLevel(LogFilterGEQLevel):
    def filter(self, record: logging.LogRecord) -> bool:
        return not super().filter(record)


def addDefaultlogFilter(
    handler: logging.Handler, cls: type[BBLogFilter] = BBLogFilter, forcelevel: int | None = None
) -> None:
    cls(handler, BBLogFormatter.NOTE if forcelevel is None else forcelevel, {})


def fatal(msgdomain: str | None, msg: str) -> NoReturn:
    import bb

    bb.fatal(msg)


class _ConsoleHandler(logging.StreamHandler):  # type: ignore[type-arg]
    """Prints lines such as `NOTE: text`. `color` is "always", "never", or "auto" for terminals."""

    def __init__(self, stream: IO[str], color: str) -> None:
        super().__init__(stream)
        self.filters = [LogFilterShowOnce()]
        self.formatter = BBLogFormatter('%(levelname)s: %(message)s')
        self.formatter.color_enabled = stream.isatty() if color == 'auto' else color == 'always'


def logger_create(
    name: str,
    output: IO[str] | None = None,
    level: int = logging.INFO,
    preserve_handlers: bool = False,
    color: str = 'auto',
) -> logging.Logger:
    """A logger for a stand-alone script. It prints to `output`, or else to standard error."""
    logger = logging.getLogger(name)
    logger.setLevel(level)
    if not preserve_handlers:
        logger.handlers = []
    logger.addHandler(_ConsoleHandler(output or sys.stderr, color))
    return logger


def has_console_handler(logger: logging.Logger) -> bool:
    return any(
        getattr(handler, 'stream', None) in (sys.stdout, sys.stderr) for handler in logger.handlers
    )


def mergeLoggingConfig(
    logconfig: Mapping[str, Any], userconfig: Mapping[str, Any]
) -> dict[str, Any]:
    """Merges a user's dictConfig into another.

    A logger that both have is combined, unless the user's sets `bitbake_merge` to false.
    """
    merged = {**logconfig, **userconfig}
    for section in ('formatters', 'filters', 'handlers', 'loggers'):
        if section in merged:
            merged[section] = {**logconfig.get(section, {}), **userconfig.get(section, {})}
    for name, added in userconfig.get('loggers', {}).items():
        base = logconfig.get('loggers', {}).get(name)
        if base is not None and added.get('bitbake_merge', True):
            logger = merged['loggers'][name] = {**base, **added}
            for key in ('handlers', 'filters'):
                if key in logger:
                    logger[key] = [*base.get(key, ()), *added.get(key, ())]
            if 'level' in base and 'level' in added:
                logger['level'] = min(stringToLevel(base['level']), stringToLevel(added['level']))
    return merged
