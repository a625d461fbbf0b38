"""What a recipe says about itself and its sources, for `bakebox sbom` and `bakebox provenance`."""
from __future__ import annotations

from typing import Any

import bb.fetch2
from bb.data_smart import DataSmart
from bb.fetch2.checksum import expected_checksums
from bb.fetch2.urldata import FetchData

_VARIABLES = ('LICENSE', 'SUMMARY', 'HOMEPAGE', 'SOURCE_DATE_EPOCH')


def _source(ud: FetchData) -> dict[str, Any]:
    """Describes one URL. The user, the password and unknown parameters are left out as secret."""
    return {
        'scheme': ud.type,
        'protocol': ud.parm.get('protocol', ''),
        'host': ud.host,
        'path': ud.path,
        'module': ud.parm.get('module') or ud.parm.get('package') or '',
        'version': ud.parm.get('version') or ud.parm.get('tag') or '',
        'revisions': list(getattr(ud, 'revisions', {}).values())
        or list(filter(None, [getattr(ud, 'revision', '')])),
        'checksums': expected_checksums(ud),
    }


def describe(handle: int) -> dict[str, Any]:
    """The recipe's licence and sources, read from its variables and lock files.

    Downloads are not looked at, because a build that was restored from a cache has none.
    """
    d = DataSmart(handle)
    fetch = bb.fetch2.Fetch([], d)
    listed = [fetch.ud[url] for url in dict.fromkeys(fetch.urls)]
    locked = [
        each for ud in listed if ud.type == 'npmsw' for each in ud.method.implicit_urldata(ud, d)
    ]
    return {
        'variables': {name: ' '.join((d.getVar(name) or '').split()) for name in _VARIABLES},
        'sources': [_source(ud) for ud in listed + locked if ud.type not in ('file', 'npmsw')],
    }
