"""Fetching and unpacking of SRC_URI, under the names that BitBake's layers call and subclass.

Every recipe imports this while it is parsed, so schemes and slow parts of the standard library load
on first use.
"""

from __future__ import annotations

import importlib
from typing import Any

from bb.fetch2 import registry
from bb.fetch2.checksum import (
    CHECKSUM_LIST,
    SHOWN_CHECKSUM_LIST,
    rename_bad_checksum,
    update_stamp,
    verify_checksum,
    verify_donestamp,
)
from bb.fetch2.errors import (
    BBFetchException,
    ChecksumError,
    FetchError,
    LocalModificationsError,
    MalformedUrl,
    MissingParameterError,
    NetworkAccess,
    NoChecksumError,
    NoMethodError,
    NonLocalMethod,
    ParameterError,
    RebaseError,
    UnpackError,
    UntrustedUrl,
)
from bb.fetch2.fetcher import Fetch, localpath
from bb.fetch2.local import get_checksum_file_list
from bb.fetch2.method import DummyUnpackTracer, FetchMethod
from bb.fetch2.network import FetchConnectionCache, check_network_access, trusted_network
from bb.fetch2.redact import logger
from bb.fetch2.revisions import (
    get_autorev,
    get_hashvalue,
    get_pkgv_string,
    get_srcrev,
    mark_recipe_nocache,
    srcrev_internal_helper,
)
from bb.fetch2.url import URI, decodemirrorurl, decodeurl, encodeurl
from bb.fetch2.urldata import FetchData

__version__ = '2'
__all__ = [
    'BBFetchException',
    'CHECKSUM_LIST',
    'ChecksumError',
    'DummyUnpackTracer',
    'Fetch',
    'FetchConnectionCache',
    'FetchData',
    'FetchError',
    'FetchMethod',
    'LocalModificationsError',
    'MalformedUrl',
    'MissingParameterError',
    'NetworkAccess',
    'NoChecksumError',
    'NoMethodError',
    'NonLocalMethod',
    'ParameterError',
    'RebaseError',
    'SHOWN_CHECKSUM_LIST',
    'URI',
    'UnpackError',
    'UntrustedUrl',
    'check_network_access',
    'decodemirrorurl',
    'decodeurl',
    'encodeurl',
    'get_autorev',
    'get_checksum_file_list',
    'get_hashvalue',
    'get_pkgv_string',
    'get_srcrev',
    'localpath',
    'logger',
    'mark_recipe_nocache',
    'rename_bad_checksum',
    'srcrev_internal_helper',
    'trusted_network',
    'update_stamp',
    'verify_checksum',
    'verify_donestamp',
]

_LATE_NAMES = {
    'FETCH_EXPORT_VARS': 'command',
    'get_fetcher_environment': 'command',
    'runfetchcmd': 'command',
    'subprocess_setup': 'command',
    'MissingChecksumEvent': 'progress',
    'build_mirroruris': 'mirror_rules',
    'mirror_from_string': 'mirror_rules',
    'try_mirrors': 'mirror',
}


def __getattr__(name: str) -> Any:
    if name == 'methods':
        return registry.methods()
    if name in _LATE_NAMES:
        return getattr(importlib.import_module(f'{__name__}.{_LATE_NAMES[name]}'), name)
    if name == 'mirror' or name in registry.MODULES:
        return importlib.import_module(f'{__name__}.{name}')
    raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
