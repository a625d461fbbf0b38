"""BitBake's URLs: an ordinary URL followed by `;name=value` parameters."""

from __future__ import annotations

import re
from typing import Any, NamedTuple, Sequence
from urllib.parse import quote, unquote, urlsplit

from bakebox import release
from bb.fetch2.errors import MalformedUrl, MissingParameterError


class Parts(NamedTuple):
    type: str
    host: str
    path: str
    user: str
    pswd: str
    parm: dict[str, Any]


def _pairs(text: str, separator: str) -> dict[str, Any]:
    """A name without `=` has the value None."""
    items = (item.partition('=') for item in text.split(separator) if item)
    return {name: value if equals else None for name, equals, value in items}


class URI:
    """A URL whose parts can be read and changed.

    `file://a/b` is the relative path a/b, not a host and a path.
    """

    def __init__(self, uri: str | None = None) -> None:
        address, _, parameters = (uri or '').partition(';')
        if address.startswith('file://') and not address.startswith('file:///'):
            address = 'file:' + address[len('file://') :]
        try:
            split = urlsplit(address)
            self.port = split.port if split.netloc else None
        except ValueError as error:
            raise MalformedUrl(uri or '') from error
        self.scheme = split.scheme
        self.hostname = self.userinfo = ''
        if split.netloc:
            self.hostname = (
                f'[{split.hostname}]' if ':' in (split.hostname or '') else split.hostname or ''
            )
            self.userinfo = (split.username or '') + (
                f':{split.password}' if split.password else ''
            )
        self.path = unquote(split.path)
        self.query = _pairs(split.query, '&')
        self.params = _pairs(parameters, ';')

    def __str__(self) -> str:
        query = '&'.join(f'{name}={value}' if value else name for name, value in self.query.items())
        return ''.join(
            [
                self.scheme,
                ':' if self.relative else '://',
                self.userinfo and f'{self.userinfo}@',
                self.hostport,
                self.path_quoted,
                query and f'?{query}',
                *(
                    f';{name}' if value is None else f';{name}={value}'
                    for name, value in self.params.items()
                ),
            ]
        )

    @property
    def hostport(self) -> str:
        return f'{self.hostname}:{self.port}' if self.port else self.hostname

    @property
    def path(self) -> str:
        return self._path

    @path.setter
    def path(self, value: str) -> None:
        self._path = value
        self.relative = bool(value) and not value.startswith('/')

    @property
    def path_quoted(self) -> str:
        return quote(self._path)

    @path_quoted.setter
    def path_quoted(self, value: str) -> None:
        self.path = unquote(value)

    @property
    def username(self) -> str:
        return self.userinfo.partition(':')[0]

    @username.setter
    def username(self, value: str) -> None:
        self.userinfo = f'{value}:{self.password}' if self.password else value

    @property
    def password(self) -> str:
        return self.userinfo.partition(':')[2]

    @password.setter
    def password(self, value: str) -> None:
        self.userinfo = f'{self.username}:{value}'


def decodeurl(url: str) -> tuple[str, str, str, str, str, dict[str, Any]]:
    """Splits a URL into scheme, host with port, path, user, password and parameters.

    From BitBake 2.12 a query is dropped. Before that it is part of the path.
    """
    if not release.has('strictUrls'):
        return decodemirrorurl(url)
    uri = URI(url)
    return uri.scheme, uri.hostport, uri.path or '/', uri.username, uri.password, uri.params


def decodemirrorurl(url: str) -> Parts:
    """Like decodeurl, but without checks or normalising, so each part may be a regex."""
    address, _, parameters = url.partition(';')
    scheme, _, location = address.partition('://')
    parm = _pairs(parameters, ';')
    if not location or None in parm.values():
        raise MalformedUrl(url)
    if scheme.lower() == 'file':
        return Parts(scheme, '', unquote(location), '', '', parm)
    authority, _, path = location.partition('/')
    userinfo, _, host = authority.rpartition('@')
    user, _, password = userinfo.partition(':')
    return Parts(scheme, host, unquote(f'/{path}'), user, password, parm)


def encodeurl(decoded: Sequence[Any]) -> str:
    scheme, host, path, user, password, parm = decoded
    if not scheme:
        raise MissingParameterError('type', f'{host}{path}')
    uri = URI()
    uri.scheme, uri.path, uri.params = scheme, re.sub('//+', '/', path or ''), parm or {}
    if scheme == 'file':
        uri.relative = False
    else:
        uri.hostname = host or ''
        uri.userinfo = f'{user}:{password}' if user and password else user or ''
    return str(uri)


def escape_untrusted(address: str) -> str:
    """Escapes an address found in a download, so it can add no `;parameter` or `${@code}`."""
    return re.sub(r'[;{}\s]', lambda match: quote(match[0]), address)


def without_userinfo(address: str) -> str:
    return re.sub(r'^(\w[\w+.-]*://)[^/]*@', r'\1', address)
