"""SRCREV: chooses a URL's revision, resolves floating ones, and formats them for PV and hashes."""

from __future__ import annotations

import re
import threading
from typing import TYPE_CHECKING, Callable

from bakebox import release
from bb.fetch2 import dialect, registry
from bb.fetch2.errors import FetchError
from bb.fetch2.redact import logger, redact
from bb.fetch2.urldata import FetchData

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_SHORT = 10
_MAX_NESTING = 4
_nesting = threading.local()


def _keeps_revisions(d: DataSmart) -> bool:
    policy = d.getVar('BB_SRCREV_POLICY') or 'clear'
    if policy not in ('cache', 'clear'):
        raise FetchError(f'BB_SRCREV_POLICY must be "cache" or "clear", not {policy!r}')
    return bool(policy == 'cache')


def mark_recipe_nocache(d: DataSmart) -> None:
    # This applies even with BB_SRCREV_POLICY = "cache", because the lock file and the recipe's
    # tasks get their revisions from the parse.
    if not d.getVar('BB_DONT_CACHE', False):
        d.setVar('BB_DONT_CACHE', '1')


def get_autorev(d: DataSmart) -> str:
    mark_recipe_nocache(d)
    return 'AUTOINC'


def _saved(d: DataSmart, key: str, revision: str | None = None) -> str | None:
    """Reads, or with `revision` writes, a revision that is kept between builds.

    Errors are ignored: some tasks cannot see the database, and none needs it.
    """
    import sqlite3
    import bb.persist_data

    if not (d.getVar('PERSISTENT_DIR') or d.getVar('CACHE')):
        return None
    try:
        with bb.persist_data.persist('BB_URI_HEADREVS', d) as table:
            if revision:
                table[key] = revision
            found: str | None = table.get(key)
            return found
    except (OSError, sqlite3.Error) as error:
        logger.debug('Saved revisions are out of reach: %s', error)
        return None


def resolve(key: str, ask_server: Callable[[], str], ud: FetchData, d: DataSmart) -> str:
    """Resolves a floating revision.

    The lock file or an earlier look-up in this build comes first, then a revision saved under
    BB_SRCREV_POLICY = "cache", and last the server.
    """
    from bakebox import host
    from bb.fetch2.command import with_network

    key = redact(key)
    mark_recipe_nocache(d)
    keep = _keeps_revisions(d)
    revision: str | None = host.pinned_revision(key)
    if revision:
        return revision
    revision = _saved(d, key) if keep else None
    if not revision:
        with with_network(ud.method.local_paths(ud), ud.method.image):
            revision = str(ask_server())
        _saved(d, key, revision)
    host.record_revision(key, revision)
    return revision


def _srcrev(d: DataSmart, name: str) -> str | None:
    # The datastore applies a pn- override by itself only if OVERRIDES has it; BitBake honours it
    # either way.
    recipe = f'{"_" if dialect.is_legacy() else ":"}pn-{d.getVar("PN")}'
    for variable in ([f'SRCREV_{name}'] if name else []) + ['SRCREV']:
        for candidate in (variable + recipe, variable):
            value = d.getVar(candidate)
            if value and value != 'INVALID':
                return str(value)
    return None


def srcrev_internal_helper(ud: FetchData, d: DataSmart, name: str) -> str:
    # Submodules and locked packages bring their own revision, which the recipe's SRCREV says
    # nothing about.
    if ud.parm.get('srcrev'):
        return str(ud.parm['srcrev'])
    srcrev = _srcrev(d, name)
    in_url: str | None = ud.parm.get('rev')
    if (
        not in_url
        and 'tag' in ud.parm
        and (not srcrev or not release.has('tagCheckedAgainstRevision'))
    ):
        in_url = ud.parm['tag']
    if in_url and srcrev not in (None, in_url):
        raise FetchError(
            f'SRCREV is {srcrev} but the URL asks for {in_url}. Remove one of them.', ud.url
        )
    if in_url:
        return in_url
    if not srcrev:
        variable = 'SRCREV' if name in ('', 'default') else f'SRCREV_{name}'
        raise FetchError(
            f'it has no revision. Set {variable} to one, or to "${{AUTOREV}}" for the latest.',
            ud.url,
        )
    return ud.method.latest_revision(ud, d, name) if srcrev == 'AUTOINC' else srcrev


def _versioned_urls(d: DataSmart) -> list[FetchData]:
    found = []
    for url in dict.fromkeys((d.getVar('SRC_URI') or '').split()):
        method = registry.built_in_method(url.partition(':')[0])
        if method is None or method.supports_srcrev():
            found.append(FetchData(url, d))
    return [ud for ud in found if ud.method.supports_srcrev()]


def _summarise(d: DataSmart, method_name: str) -> tuple[str, list[str]]:
    """The revisions as text for a version, such as `AUTOINC+0123456789`, and each in full."""
    depth = getattr(_nesting, 'depth', 0)
    if depth >= _MAX_NESTING:
        raise FetchError(
            'SRC_URI or SRCREV depends on the source revision, probably through PV. '
            'Break that loop.'
        )
    _nesting.depth = depth + 1
    try:
        urls = _versioned_urls(d)
        found = [
            (name, *getattr(ud.method, method_name)(ud, d, name))
            for ud in urls
            for name in ud.names
        ]
    finally:
        _nesting.depth = depth
    if not found:
        return '', []
    short: dict[str, str] = {name: revision[:_SHORT] for name, _, revision in found}
    if len(found) == 1:
        text = short[found[0][0]]
    else:
        template = d.getVar('SRCREV_FORMAT')
        if not template:
            raise FetchError(
                'SRC_URI has several repositories. '
                'Give each a ;name= and set SRCREV_FORMAT to the names, '
                'such as "app_assets":\n' + '\n'.join(f'  {ud.url}' for ud in urls)
            )
        # One pass, longest first: a name may be part of another name or of a revision.
        names = '|'.join(map(re.escape, sorted(short, key=len, reverse=True)))
        text = re.sub(names, lambda match: short[match[0]], template)
    prefix = 'AUTOINC+' if any(autoinc for _, autoinc, _ in found) else ''
    return prefix + text, [revision for _, _, revision in found]


def get_hashvalue(d: DataSmart, method_name: str = 'sortable_revision') -> str:
    return ' '.join(_summarise(d, method_name)[1])


def get_pkgv_string(d: DataSmart, method_name: str = 'sortable_revision') -> str:
    return _summarise(d, method_name)[0]


def get_srcrev(d: DataSmart, method_name: str = 'sortable_revision') -> str:
    text = get_pkgv_string(d, method_name)
    if not text:
        raise FetchError(
            'the recipe uses its source revision (SRCPV), but SRC_URI names no repository'
        )
    return text
