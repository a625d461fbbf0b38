"""Helpers for tools that are built on the `bb` package."""
from __future__ import annotations

import importlib.util
import logging
import os


class LogCatcher(logging.Handler):
    """Collects the text of warnings and errors."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())

    def contains(self, message: str) -> bool:
        return message in self.messages


def load_plugins(logger: logging.Logger, plugins: list[object], pluginpath: str) -> None:
    """Adds each module in `pluginpath` to `plugins`, or else what its `plugin_init` returns."""
    for entry in sorted(os.listdir(pluginpath)) if os.path.isdir(pluginpath) else ():
        name, extension = os.path.splitext(entry)
        if extension != '.py' or name == '__init__' or name.startswith('.'):
            continue
        spec = importlib.util.spec_from_file_location(name, os.path.join(pluginpath, entry))
        if spec and spec.loader:
            logger.debug('Loading the plugin %s', spec.origin)
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            plugins.append(hasattr(module, 'plugin_init') and module.plugin_init(plugins) or module)
