"""Finding the newest upstream release, for tools that report on upgrades."""

from __future__ import annotations

import html
import re
from typing import TYPE_CHECKING, Iterable

from bb.fetch2.errors import BBFetchException
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.web import Client

_VERSION = r'\d+(?:[._]\d+)*[a-z]?'
PRERELEASE = re.compile(r'alpha|beta|rc|final|pre\d')


def newest(versions: Iterable[str]) -> str:
    return max(
        versions,
        key=lambda version: [
            (int(number), letters) for number, letters in re.findall(r'(\d+)([a-z]*)', version)
        ],
        default='',
    )


def newest_in_index(client: Client, address: str, d: DataSmart) -> str:
    """The newest version linked from UPSTREAM_CHECK_URI, or else from the file's directory."""
    from bb.fetch2.web import Redirected

    directory, _, name = address.rpartition('/')
    pattern = d.getVar('UPSTREAM_CHECK_REGEX')
    if not pattern:
        stem = re.match(r'(.*?[-_]v?)\d', name)
        if not stem:
            return ''
        pattern = (
            rf'(?:^|/){re.escape(stem[1])}(?P<pver>{_VERSION})'
            r'(?:[-_.](?:src|source|orig))?\.(?:t|zip)'
        )
    try:
        page = client.read(d.getVar('UPSTREAM_CHECK_URI') or f'{directory}/').decode(
            errors='replace'
        )
    except (BBFetchException, Redirected) as error:
        logger.info('Cannot list releases: %s', error)
        return ''
    links = re.findall(r'''<a\s[^>]*?href=["']?([^"'\s>]*)[^>]*>([^<]*)''', page, re.IGNORECASE)
    matches = (re.search(pattern, html.unescape(text)) for link in links for text in link)
    return newest(match['pver'].replace('_', '.') for match in matches if match)
