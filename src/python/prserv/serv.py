"""A connection to the PR service. Tasks have no network, so the engine makes each request."""
from __future__ import annotations

from typing import Any, Optional

from bakebox import host as engine


class PRServerConnection:
    def __init__(self, host: str, port: int) -> None:
        self.host = host
        self.port = port

    def _ask(self, name: str, **request: Any) -> dict[str, Any]:
        return (
            engine.ask(
                'packageRevision',
                address='%s:%s' % (self.host, self.port),
                name=name,
                request=request,
            )
            or {}
        )

    def _value(self, name: str, version: str, pkgarch: str, **more: Any) -> Any:
        return self._ask(name, version=version, pkgarch=pkgarch, **more).get('value')

    def ping(self) -> bool:
        return bool(self._ask('ping').get('alive'))

    def getPR(self, version: str, pkgarch: str, checksum: str, history: bool = False) -> Any:
        return self._value('get-pr', version, pkgarch, checksum=checksum, history=history)

    def test_pr(self, version: str, pkgarch: str, checksum: str, history: bool = False) -> Any:
        return self._value('test-pr', version, pkgarch, checksum=checksum, history=history)

    def test_package(self, version: str, pkgarch: str) -> Any:
        return self._value('test-package', version, pkgarch)

    def max_package_pr(self, version: str, pkgarch: str) -> Any:
        return self._value('max-package-pr', version, pkgarch)

    def importone(self, version: str, pkgarch: str, checksum: str, value: Any) -> Any:
        return self._value('import-one', version, pkgarch, checksum=checksum, value=value)

    def export(
        self,
        version: Optional[str] = None,
        pkgarch: Optional[str] = None,
        checksum: Optional[str] = None,
        colinfo: bool = True,
        history: bool = False,
    ) -> tuple[Any, Any]:
        """A description of the table, and the rows that match."""
        reply = self._ask(
            'export',
            version=version,
            pkgarch=pkgarch,
            checksum=checksum,
            colinfo=colinfo,
            history=history,
        )
        return reply['metainfo'], reply['datainfo']

    def is_readonly(self) -> bool:
        return bool(self._ask('is-readonly').get('readonly'))

    def getinfo(self) -> tuple[str, int]:
        return self.host, self.port

    def close(self) -> None:
        """The engine holds no connection open."""

    def __enter__(self) -> PRServerConnection:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(host: str, port: int) -> PRServerConnection:
    return PRServerConnection(host, port)
