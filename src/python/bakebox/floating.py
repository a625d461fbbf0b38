"""The commits that earlier builds resolved floating revisions, such as AUTOREV, to."""
from __future__ import annotations

import bb.persist_data
from bb.data_smart import DataSmart


def saved_revisions(handle: int) -> dict[str, str]:
    d = DataSmart(handle)
    if not (d.getVar('PERSISTENT_DIR') or d.getVar('CACHE')):
        return {}
    return dict(bb.persist_data.persist('BB_URI_HEADREVS', d))
