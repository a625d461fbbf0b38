"""Downloads one file into NAME.tmp, and renames it once it is complete and verified.

An interrupted download is resumed where that is safe.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
from typing import TYPE_CHECKING, Callable, Iterator

from bb.fetch2 import archive, files, network
from bb.fetch2.checksum import expected_checksums, rename_bad_checksum, verify_checksum
from bb.fetch2.errors import ChecksumError, FetchError, TransientError
from bb.fetch2.progress import Progress
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData
    from bb.fetch2.web import Client

_PAGE = re.compile(
    rb'(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head|body)\b',
    re.IGNORECASE | re.DOTALL,
)


class Partial:
    """An unfinished download, NAME.tmp.

    NAME.tmp.json records which URL the bytes came from, and which version of it (the `validator`).
    """

    def __init__(self, ud: FetchData, address: str, d: DataSmart) -> None:
        self.path = f'{ud.localpath}.tmp'
        self.validator = ''
        self.resumed = False
        self.length_known = True
        self._note = f'{self.path}.json'
        self._source = hashlib.sha256(without_userinfo(address).encode()).hexdigest()
        self._has_checksum = bool(expected_checksums(ud))
        self._address = address
        self._d = d
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError), open(
            self._note
        ) as file:
            note = json.load(file)
            if note['version'] == 1 and note['source'] == self._source:
                self.validator = str(note['validator'])

    def size(self) -> int:
        return os.path.getsize(self.path) if os.path.exists(self.path) else 0

    def resumable(self) -> int:
        """How many bytes can be kept.

        None can, unless the server or a checksum would reveal that the file has changed since.
        """
        return self.size() if self.validator or self._has_checksum else 0

    def discard(self) -> None:
        files.remove(self.path, self._note)
        self.validator, self.resumed = '', False

    @contextlib.contextmanager
    def receiving(
        self, offset: int, total: int | None, validator: str
    ) -> Iterator[Callable[[bytes], None]]:
        self.validator, self.resumed, self.length_known = validator, offset > 0, total is not None
        progress = Progress(self._d)
        with open(self.path, 'ab' if offset else 'wb') as file:
            with open(self._note, 'w') as note:
                json.dump({'version': 1, 'source': self._source, 'validator': validator}, note)

            def write(block: bytes) -> None:
                file.write(block)
                progress.show_bytes(file.tell(), total, offset)

            yield write
        if total is not None and self.size() != total:
            raise TransientError(
                f'the connection was cut after {self.size()} of {total} bytes', self._address
            )


def _get(client: Client, address: str, partial: Partial) -> None:
    from bb.fetch2.web import status_error

    offset = partial.resumable()
    headers = {'Range': f'bytes={offset}-'} if offset else {}
    if offset and partial.validator:
        headers['If-Range'] = partial.validator
    with client.open(address, headers=headers) as response:
        span = re.fullmatch(r'bytes (\d+)-\d+/(\d+)', response.getheader('Content-Range', ''))
        if response.status == 200:
            offset, total = 0, response.length
        elif response.status == 206 and span and int(span[1]) == offset:
            total = int(span[2])
        elif response.status in (206, 416) and offset:
            partial.discard()
            return _get(client, address, partial)
        else:
            raise status_error(response, address)
        etag = response.getheader('ETag', 'W/')
        validator = response.getheader('Last-Modified', '') if etag.startswith('W/') else etag
        with partial.receiving(offset, total, validator) as write:
            while block := response.read1(1 << 18):
                write(block)
        partial.length_known |= response.chunked


def _looks_like_html(path: str, name: str) -> bool:
    with open(path, 'rb') as file:
        head = file.read(1024)
    if archive.is_archive(name) and not name.endswith('.tar'):
        return head.lstrip().startswith(b'<') or bool(_PAGE.match(head))
    return bool(_PAGE.match(head)) and not re.search(
        r'\.(x?html?|php|xml)(\.in)?$', name, re.IGNORECASE
    )


def accept(ud: FetchData, path: str, d: DataSmart) -> None:
    """Makes the file at `path` the download of `ud`, or raises and leaves nothing at `path`."""
    try:
        if not os.path.isfile(path):
            raise FetchError('the client reported success but wrote no file', ud.url)
        is_page = _looks_like_html(path, ud.localpath)
        if not expected_checksums(ud) and (is_page or not os.path.getsize(path)):
            raise FetchError(
                f'the server sent {"a web page" if is_page else "an empty file"}. '
                'If that is what you want, give its checksum.',
                ud.url,
            )
        try:
            ud.checksums = verify_checksum(ud, d, localpath=path, fatal_nochecksum=False)
        except ChecksumError as error:
            rename_bad_checksum(ud, error.checksum, path)
            if is_page:
                reason = (
                    error.reason.partition('\nIf ')[0]
                    + '\nThe server sent a web page, probably about an error.'
                )
                raise ChecksumError(reason, ud.url, error.checksum) from None
            raise
        with open(path, 'rb') as file:
            os.fsync(file.fileno())
        os.replace(path, ud.localpath)
    finally:
        files.remove(path, f'{path}.json')


def download(ud: FetchData, client: Client, address: str, d: DataSmart) -> None:
    from bb.fetch2.web import Redirected

    partial = Partial(ud, address, d)

    def attempt() -> None:
        try:
            _get(client, address, partial)
        except Redirected as elsewhere:
            from bb.fetch2 import ftp

            ftp.download(
                client,
                elsewhere.url,
                partial,
                own_server=elsewhere.url == without_userinfo(address),
            )
        # Without a length, the end of the file and a cut connection look the same.
        if (
            not partial.length_known
            and not _looks_like_html(partial.path, ud.localpath)
            and archive.is_truncated(partial.path, ud.localpath, d)
        ):
            raise TransientError('the connection closed before the archive was complete', address)

    try:
        network.with_retries(d, attempt, partial.size)
    except FetchError:
        if not partial.size():
            partial.discard()
        raise
    try:
        accept(ud, partial.path, d)
    except ChecksumError as error:
        if not partial.resumed:
            raise
        # The kept bytes may have been of another file.
        files.remove(f'{ud.localpath}_bad-checksum_{error.checksum}')
        partial.discard()
        network.with_retries(d, attempt, partial.size)
        accept(ud, partial.path, d)
