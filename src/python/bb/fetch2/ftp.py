"""FTP, plain or with TLS, in passive mode."""

from __future__ import annotations

import contextlib
import ftplib
from typing import TYPE_CHECKING, Iterator
from urllib.parse import unquote, urlsplit

from bb.fetch2.errors import FetchError, TransientError
from bb.fetch2.web import Client, translated_errors

if TYPE_CHECKING:
    from bb.fetch2.transfer import Partial


@contextlib.contextmanager
def _session(client: Client, address: str, own_server: bool) -> Iterator[tuple[ftplib.FTP, str]]:
    """A logged-in connection, and the path to ask for."""
    url = urlsplit(address)
    host = url.hostname or ''
    user, password = (own_server and client.login) or client.netrc_login(host) or ('', '')
    ftp = ftplib.FTP_TLS(context=client.tls()) if url.scheme == 'ftps' else ftplib.FTP()
    with translated_errors(address), contextlib.closing(ftp):
        try:
            ftp.connect(host, url.port or 21, client.timeout or -999)
            ftp.login(user, password)
            if isinstance(ftp, ftplib.FTP_TLS):
                ftp.prot_p()
            ftp.voidcmd('TYPE I')
            yield ftp, unquote(url.path[1:])
        except ftplib.Error as error:
            kind = TransientError if isinstance(error, ftplib.error_temp) else FetchError
            raise kind(f'the server answered {error}', address) from None


def _ask(ftp: ftplib.FTP, command: str) -> str:
    """The answer to an optional command, or '' if the server refuses it."""
    try:
        return ftp.sendcmd(command)[4:].strip()
    except ftplib.error_perm:
        return ''


def download(client: Client, address: str, partial: Partial, own_server: bool) -> None:
    with _session(client, address, own_server) as (ftp, path):
        size, modified = _ask(ftp, f'SIZE {path}'), _ask(ftp, f'MDTM {path}')
        total = int(size) if size.isdecimal() else None
        validator = modified and f'{size} {modified}'
        offset = (
            partial.resumable()
            if validator == partial.validator and partial.size() < (total or 0)
            else 0
        )
        if offset:
            try:
                ftp.sendcmd(f'REST {offset}')
            except ftplib.error_perm:
                offset = 0
        with partial.receiving(offset, total, validator) as write:
            ftp.retrbinary(f'RETR {path}', write, 1 << 16, offset or None)


def exists(client: Client, address: str, own_server: bool) -> bool:
    with _session(client, address, own_server) as (ftp, path):
        return bool(
            _ask(ftp, f'SIZE {path}') or _ask(ftp, f'MDTM {path}') or _ask(ftp, f'CWD {path}')
        )
