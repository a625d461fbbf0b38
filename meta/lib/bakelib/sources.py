"""Finding and downloading SRC_URI."""
from __future__ import annotations

import os
from typing import TYPE_CHECKING

import bb.fetch2

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


def search_path(d: DataSmart) -> str:
    """FILESPATH. A folder named after an override comes before the one that holds it."""
    home = d.getVar('FILE_DIRNAME')
    own = [f'{home}/{name}' for name in (d.getVar('BP'), d.getVar('BPN'), 'files', '')]
    folders = [*d.getVar('FILESEXTRAPATHS').split(':'), *own]
    overrides = [*filter(None, reversed(d.getVar('FILESOVERRIDES').split(':'))), '']
    return ':'.join(os.path.normpath(f'{folder}/{override}') for override in overrides for folder in folders if folder)


def remote_urls(d: DataSmart) -> list[str]:
    return [url for url in (d.getVar('SRC_URI') or '').split() if not url.startswith('file://')]


def fetch(d: DataSmart) -> None:
    """Local files were looked for when the task was signed."""
    urls = remote_urls(d)
    if urls:
        bb.fetch2.Fetch(urls, d).download()
