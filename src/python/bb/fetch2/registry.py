"""Which method serves which scheme."""

from __future__ import annotations

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.method import FetchMethod
    from bb.fetch2.urldata import FetchData

_BUILT_IN = {
    'file': 'local.Local',
    'http': 'wget.Wget',
    'https': 'wget.Wget',
    'ftp': 'wget.Wget',
    'ftps': 'wget.Wget',
    'git': 'git.Git',
    'gitsm': 'gitsm.GitSM',
    'svn': 'svn.Svn',
    'hg': 'hg.Hg',
    'bzr': 'bzr.Bzr',
    'cvs': 'cvs.Cvs',
    'p4': 'perforce.Perforce',
    'repo': 'repo.Repo',
    'osc': 'osc.Osc',
    'ssh': 'ssh.SSH',
    'sftp': 'sftp.SFTP',
    'crate': 'crate.Crate',
    'npm': 'npm.Npm',
    'npmsw': 'npmsw.NpmShrinkWrap',
    'gomod': 'gomod.GoMod',
    'gomodgit': 'gomod.GoModGit',
}
SCHEMES = tuple(_BUILT_IN)
MODULES = frozenset(name.partition('.')[0] for name in _BUILT_IN.values())

_methods: list[FetchMethod] = []


@functools.lru_cache(maxsize=None)
def _load(name: str) -> FetchMethod:
    module, _, kind = name.partition('.')
    method: FetchMethod = getattr(importlib.import_module(f'bb.fetch2.{module}'), kind)()
    return method


def methods() -> list[FetchMethod]:
    """`bb.fetch2.methods`, the list to which layers add their own fetchers.

    Asking for it loads every built-in fetcher. Until then only those in use are loaded.
    """
    if not _methods:
        _methods.extend(_load(name) for name in dict.fromkeys(_BUILT_IN.values()))
    return _methods


def built_in_method(scheme: str) -> FetchMethod | None:
    """The built-in fetcher for a scheme. None if there is none, or layers may have their own."""
    return _load(_BUILT_IN[scheme]) if scheme in _BUILT_IN and not _methods else None


def method_for(ud: FetchData, d: DataSmart) -> FetchMethod | None:
    return built_in_method(ud.type) or next(
        (method for method in _methods if method.supports(ud, d)), None
    )
