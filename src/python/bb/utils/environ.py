"""The process's environment variables."""
from __future__ import annotations

import os
from contextlib import contextmanager

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Container, Iterator

    from bb.data_smart import DataSmart

_PROXY_VARIABLES = (
    *(f'{scheme}_proxy' for scheme in ('http', 'https', 'ftp', 'ftps', 'no', 'all')),
    *(f'{scheme}_PROXY' for scheme in ('HTTP', 'HTTPS', 'FTP', 'FTPS', 'NO', 'ALL')),
    'GIT_PROXY_COMMAND',
    'SSL_CERT_FILE',
    'SSL_CERT_DIR',
)


@contextmanager
def environment(**envvars: str) -> Iterator[None]:
    """Sets environment variables for the length of a `with` block."""
    before = {name: os.environ.get(name) for name in envvars}
    try:
        os.environ.update(envvars)
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def preserved_envvars_exported() -> list[str]:
    return ['BB_TASKHASH', 'HOME', 'LOGNAME', 'PATH', 'PWD', 'SHELL', 'USER', 'LC_ALL', 'BBSERVER']


def preserved_envvars() -> list[str]:
    return [
        'BBPATH',
        'BB_PRESERVE_ENV',
        'BB_ENV_PASSTHROUGH_ADDITIONS',
        *preserved_envvars_exported(),
    ]


def _listed_in(*names: str) -> list[str]:
    return [
        word for name in names if name in os.environ for word in (*os.environ[name].split(), name)
    ]


def approved_variables() -> list[str]:
    """The environment variables that may reach the datastore."""
    if 'BB_PRESERVE_ENV' in os.environ:
        return list(os.environ)
    base = _listed_in('BB_ENV_PASSTHROUGH', 'BB_ENV_WHITELIST') or preserved_envvars()
    return list(
        dict.fromkeys(base + _listed_in('BB_ENV_PASSTHROUGH_ADDITIONS', 'BB_ENV_EXTRAWHITE'))
    )


def filter_environment(good_vars: Container[str]) -> dict[str, str]:
    """Unsets every other variable, and returns what they held."""
    return {name: os.environ.pop(name) for name in list(os.environ) if name not in good_vars}


def clean_environment() -> dict[str, str]:
    return filter_environment(approved_variables())


def empty_environment() -> None:
    os.environ.clear()


def build_environment(d: DataSmart) -> None:
    """Puts every exported variable in the environment."""
    for name in d.keys():
        if d.getVarFlag(name, 'export', False):
            os.environ[name] = d.getVar(name) or ''


def export_proxies(d: DataSmart) -> None:
    """Copies proxy settings into the environment, from the metadata or else from BB_ORIGENV."""
    original = d.getVar('BB_ORIGENV', False)
    for name in _PROXY_VARIABLES:
        value = d.getVar(name) or (original.getVar(name) if original else None)
        if value:
            os.environ[name] = value
