"""Text that metadata keeps between builds.

The database has the same name and layout as BitBake's, so existing data is still found.
"""
from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from typing import TYPE_CHECKING, Any, Iterator, MutableMapping

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_BUSY_SECONDS = 60


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f'persistent keys and values are strings, and {value!r} is not')
    return value


class SQLTable(MutableMapping[str, str]):
    """The keys and values of one domain, such as BB_URI_HEADREVS.

    Each operation opens its own connection, so a table may be used across forks and threads.
    """

    def __init__(self, cachefile: str, table: str) -> None:
        self.cachefile = cachefile
        self.table = table
        self._query('CREATE TABLE IF NOT EXISTS {} (key TEXT PRIMARY KEY NOT NULL, value TEXT)')

    def _query(self, statement: str, *parameters: str) -> list[Any]:
        name = '"' + self.table.replace('"', '""') + '"'
        try:
            with closing(
                sqlite3.connect(self.cachefile, _BUSY_SECONDS, isolation_level=None)
            ) as connection:
                return connection.execute(statement.format(name), parameters).fetchall()
        except sqlite3.DatabaseError as error:
            import bb

            bb.fatal(
                f'Cannot use {self.cachefile}: {error}. '
                'Check its disk, or delete it to start afresh.'
            )

    def __enter__(self) -> SQLTable:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def __getitem__(self, key: str) -> str:
        for (value,) in self._query('SELECT value FROM {} WHERE key = ?', key):
            return str(value)
        raise KeyError(key)

    def __setitem__(self, key: str, value: str) -> None:
        self._query('INSERT OR REPLACE INTO {} VALUES (?, ?)', _text(key), _text(value))

    def __delitem__(self, key: str) -> None:
        if key not in self:
            raise KeyError(key)
        self._query('DELETE FROM {} WHERE key = ?', key)

    def __iter__(self) -> Iterator[str]:
        return (key for key, in self._query('SELECT key FROM {}'))

    def __len__(self) -> int:
        return int(self._query('SELECT COUNT(*) FROM {}')[0][0])

    def clear(self) -> None:
        self._query('DELETE FROM {}')

    def has_key(self, key: str) -> bool:
        return key in self

    def get_by_pattern(self, pattern: str) -> list[str]:
        """The values of the keys that match an SQL LIKE pattern."""
        return [value for value, in self._query('SELECT value FROM {} WHERE key LIKE ?', pattern)]

    def iteritems(self) -> Iterator[tuple[str, str]]:
        return iter(self.items())

    def itervalues(self) -> Iterator[str]:
        return iter(self.values())


def persist(domain: str, d: DataSmart) -> SQLTable:
    directory = d.getVar('PERSISTENT_DIR') or d.getVar('CACHE')
    if not directory:
        import bb

        bb.fatal(
            f'There is nowhere to keep {domain} between builds: set PERSISTENT_DIR to a directory.'
        )
    os.makedirs(directory, exist_ok=True)
    return SQLTable(os.path.join(directory, 'bb_persist_data.sqlite3'), domain)
