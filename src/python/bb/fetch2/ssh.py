"""ssh://: like sftp://, but it may be a directory, and so needs no checksum."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bb.fetch2.checksum import CHECKSUM_LIST
from bb.fetch2.sftp import SFTP

if TYPE_CHECKING:
    from bb.fetch2.urldata import FetchData


class SSH(SFTP):
    schemes = ('ssh',)

    def supports_checksum(self, ud: FetchData) -> bool:
        return any(getattr(ud.origin or ud, f'{name}_expected') for name in CHECKSUM_LIST)

    def snapshots(self, ud: FetchData) -> list[str]:
        return [] if self.supports_checksum(ud) else [ud.localpath]
