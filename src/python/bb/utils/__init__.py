"""`bb.utils`.

Every container imports this when it starts, so slow imports go inside the functions that use them.
"""
from __future__ import annotations

from .dependencies import explode_dep_versions, explode_dep_versions2, explode_deps, join_deps
from .digests import goh1_file, md5_file, sha1_file, sha256_file, sha384_file, sha512_file
from .environ import (
    approved_variables,
    build_environment,
    clean_environment,
    empty_environment,
    environment,
    export_proxies,
    filter_environment,
    preserved_envvars,
    preserved_envvars_exported,
)
from .evaluation import (
    better_compile,
    better_eval,
    better_exec,
    clean_context,
    exec_flat_python_func,
    get_context,
    set_context,
    simple_exec,
)
from .files import (
    break_hardlinks,
    copyfile,
    mkdirhier,
    mkstemp,
    movefile,
    path_is_descendant,
    rename,
    umask,
    which,
)
from .locks import fileslocked, lock_timeout, lock_timeout_nocheck, lockfile, unlockfile
from .removal import prunedir, remove
from .values import (
    contains,
    contains_any,
    filter,
    filter_string,
    prune_suffix,
    to_boolean,
    to_filemode,
)
from .versions import (
    VersionStringException,
    explode_version,
    is_semver,
    split_version,
    vercmp,
    vercmp_part,
    vercmp_string,
    vercmp_string_op,
)

TYPE_CHECKING = False  # Importing `typing` alone costs more than all of this package.
if TYPE_CHECKING:
    from typing import Any

__all__ = [
    'VersionStringException',
    'approved_variables',
    'better_compile',
    'better_eval',
    'better_exec',
    'break_hardlinks',
    'build_environment',
    'clean_context',
    'clean_environment',
    'contains',
    'contains_any',
    'copyfile',
    'empty_environment',
    'environment',
    'exec_flat_python_func',
    'explode_dep_versions',
    'explode_dep_versions2',
    'explode_deps',
    'explode_version',
    'export_proxies',
    'fileslocked',
    'filter',
    'filter_environment',
    'filter_string',
    'get_context',
    'goh1_file',
    'is_semver',
    'join_deps',
    'lock_timeout',
    'lock_timeout_nocheck',
    'lockfile',
    'md5_file',
    'mkdirhier',
    'mkstemp',
    'movefile',
    'path_is_descendant',
    'preserved_envvars',
    'preserved_envvars_exported',
    'prune_suffix',
    'prunedir',
    'remove',
    'rename',
    'set_context',
    'sha1_file',
    'sha256_file',
    'sha384_file',
    'sha512_file',
    'simple_exec',
    'split_version',
    'to_boolean',
    'to_filemode',
    'umask',
    'unlockfile',
    'vercmp',
    'vercmp_part',
    'vercmp_string',
    'vercmp_string_op',
    'which',
]

# Few builds use these, so their modules load on first use.
_RARELY_USED = {
    'editing': ('edit_bblayers_conf', 'edit_metadata', 'edit_metadata_file'),
    'inspection': ('get_collection_res', 'get_file_layer', 'get_referenced_vars'),
    'plugins': ('LogCatcher', 'load_plugins'),
    'system': (
        'PrCtlError',
        'cpu_count',
        'disable_network',
        'enable_loopback_networking',
        'ioprio_set',
        'is_local_uid',
        'is_path_on_nfs',
        'multiprocessingpool',
        'nonblockingfd',
        'set_process_name',
        'signal_on_parent_exit',
        'timeout',
    ),
}


def __getattr__(name: str) -> Any:
    if name == '_context':
        return get_context()
    for module, names in _RARELY_USED.items():
        if name in names:
            return getattr(__import__(f'{__name__}.{module}', fromlist=[name]), name)
    raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
