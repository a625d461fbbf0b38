"""Whether the network may be used, and the rules for timeouts and retries."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, Callable, TypeVar

from bb.fetch2.errors import FetchError, NetworkAccess, SilenceError, TransientError, UntrustedUrl
from bb.fetch2.redact import logger
from bb.fetch2.url import URI

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

T = TypeVar('T')

# Set in a copy of the datastore while BB_FETCH_PREMIRRORONLY keeps a fetcher from its upstream.
_UPSTREAM_FORBIDDEN = '__BAKEBOX_UPSTREAM_CLOSED'
_MAX_PAUSE = 60.0
_MAX_LOOK_UP_PAUSE = 2.0


def is_set(d: DataSmart, name: str) -> bool:
    return str(d.getVar(name) or '').strip().lower() not in ('', '0', 'n', 'no', 'false')


def for_upstream(d: DataSmart) -> DataSmart:
    """The datastore with which to contact a URL's own server."""
    if not is_set(d, 'BB_FETCH_PREMIRRORONLY'):
        return d
    copy: DataSmart = d.createCopy()
    copy.setVar(_UPSTREAM_FORBIDDEN, '1')
    return copy


def for_mirror(d: DataSmart) -> DataSmart:
    """The datastore with which to contact a mirror. It undoes `for_upstream`."""
    if not d.getVar(_UPSTREAM_FORBIDDEN):
        return d
    copy: DataSmart = d.createCopy()
    copy.delVar(_UPSTREAM_FORBIDDEN)
    return copy


def allowed_hosts(d: DataSmart) -> list[str]:
    """The hosts in BB_ALLOWED_NETWORKS. Empty when every host is allowed."""
    hosts = d.getVarFlag('BB_ALLOWED_NETWORKS', d.getVar('PN') or '', False) or d.getVar(
        'BB_ALLOWED_NETWORKS'
    )
    return str(hosts or '').lower().split()


def trusted_network(d: DataSmart, url: str) -> bool:
    allowed = allowed_hosts(d)
    if not allowed or is_set(d, 'BB_NO_NETWORK'):
        return True
    host = URI(url).hostname
    return not host or any(
        host == entry or (entry.startswith('*.') and f'.{host}'.endswith(entry[1:]))
        for entry in allowed
    )


def check_network_access(d: DataSmart, info: str, url: str) -> None:
    if is_set(d, 'BB_NO_NETWORK'):
        raise NetworkAccess(url, info)
    if d.getVar(_UPSTREAM_FORBIDDEN):
        raise NetworkAccess(url, info, 'BB_FETCH_PREMIRRORONLY')
    if not trusted_network(d, url):
        raise UntrustedUrl(url, info)


def can_reach(d: DataSmart, url: str) -> bool:
    return (
        not is_set(d, 'BB_NO_NETWORK')
        and not is_set(d, 'BB_FETCH_PREMIRRORONLY')
        and trusted_network(d, url)
    )


def _number(d: DataSmart, name: str, default: float) -> float:
    text = d.getVar(name)
    try:
        value = float(text or default)
    except ValueError:
        value = -1
    if not 0 <= value < 1e9:
        raise FetchError(f'{name} must be a number, zero or more, not {text!r}')
    return value


def timeout(d: DataSmart) -> float | None:
    """How many seconds a server may stay silent."""
    return _number(d, 'BAKEBOX_FETCH_TIMEOUT', 100) or None


def look_up_timeout(d: DataSmart) -> float | None:
    """How many seconds a mirror may take to say whether it has a file."""
    return _number(d, 'BAKEBOX_FETCH_TIMEOUT', 10) or None


def with_second_try(action: Callable[[], T]) -> T:
    """Retries once, but not after a timeout. For mirror look-ups, which number thousands."""
    try:
        return action()
    except SilenceError:
        raise
    except TransientError as error:
        time.sleep(min(error.retry_after, _MAX_LOOK_UP_PAUSE))
    return action()


def with_retries(
    d: DataSmart, action: Callable[[], T], advance: Callable[[], int] = lambda: 0
) -> T:
    """Repeats an action after transient errors, with longer and longer pauses.

    `advance` returns how far the action has got, such as bytes. Progress resets the count of tries.
    """
    failures, furthest = 0, advance()
    while True:
        try:
            return action()
        except TransientError as error:
            failures = 1 if advance() > furthest else failures + 1
            furthest = max(furthest, advance())
            if failures > _number(d, 'BAKEBOX_FETCH_RETRIES', 3):
                raise
            backoff = _number(d, 'BAKEBOX_FETCH_BACKOFF', 1) * 2 ** min(failures - 1, 16)
            pause = min(max(backoff, error.retry_after), _MAX_PAUSE)
            logger.info('Trying again in %g s: %s', pause, error)
            time.sleep(pause)


class FetchConnectionCache:
    """Open connections for one thread to reuse while it checks many URLs."""

    def __init__(self) -> None:
        self.cache: dict[str, Any] = {}

    def add_connection(self, host: str, port: int, connection: Any) -> None:
        self.cache.setdefault(f'{host}:{port}', connection)

    def get_connection(self, host: str, port: int) -> Any:
        return self.cache.get(f'{host}:{port}')

    def remove_connection(self, host: str, port: int) -> None:
        if connection := self.cache.pop(f'{host}:{port}', None):
            connection.close()

    def close_connections(self) -> None:
        while self.cache:
            self.cache.popitem()[1].close()
