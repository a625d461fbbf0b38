"""crate://REGISTRY/NAME/VERSION: a Rust crate, unpacked for OpenEmbedded's cargo classes."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2.errors import BBFetchException, ParameterError
from bb.fetch2.redact import logger
from bb.fetch2.wget import Wget

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _index_path(name: str) -> str:
    """Where a sparse registry index keeps a crate."""
    prefix = {1: '1', 2: '2', 3: f'3/{name[0]}'}.get(len(name), f'{name[:2]}/{name[2:4]}')
    return f'{prefix}/{name}'.lower()


class Crate(Wget):
    schemes = ('crate',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        *directories, name, version = ['', *ud.path.split('/')]
        if not ud.host or not name or not version:
            raise ParameterError('a crate is written crate://REGISTRY/NAME/VERSION', ud.url)
        registry = '/'.join([ud.host, *filter(None, directories)])
        ud.versionsurl = f'https://{registry}/{name}/versions'
        if registry == 'crates.io':
            registry, ud.versionsurl = (
                'static.crates.io/crates',
                f'https://index.crates.io/{_index_path(name)}',
            )
        # Mirror rules are written for this address, not for crate://.
        ud.url = f'https://{registry}/{name}/{version}/download'
        ud.parm['downloadfilename'] = f'{name}-{version}.crate'
        ud.parm.setdefault('name', f'{name}-{version}')
        super().urldata_init(ud, d)

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> None:
        import json
        from bb.fetch2 import archive, files, tree
        from bb.fetch2.checksum import digests
        from bb.fetch2.unpack import extract

        # The recipe's own crate is unpacked as its source. The others go into a directory that
        # cargo uses instead of the registry.
        is_own = ud.parm['name'] == d.getVar('BP')
        directory = tree.destination(rootdir, '' if is_own else 'cargo_home/bitbake', ud.url)
        ud.unpack_tracer.unpack('crate-extract' if is_own else 'cargo-extract', directory)
        extract(ud, ud.localpath, directory, rootdir, d, archive.Options())
        if not is_own:
            crate = tree.destination(
                directory, ud.basename.removesuffix('.crate'), ud.url, from_recipe=False
            )
            with files.replacing(os.path.join(crate, '.cargo-checksum.json')) as path, open(
                path, 'w'
            ) as file:
                json.dump(
                    {'files': {}, 'package': digests(ud.localpath, ['sha256'])['sha256']}, file
                )

    def latest_versionstring(self, ud: FetchData, d: DataSmart) -> tuple[str, str]:
        import json
        from bb.fetch2.releases import newest

        try:
            text = self.client(ud, d).read(ud.versionsurl)
            entries = (
                json.loads(text)['versions']
                if ud.versionsurl.endswith('/versions')
                else [json.loads(line) for line in text.splitlines()]
            )
        except (BBFetchException, ValueError, KeyError) as error:
            logger.info('Cannot list releases: %s', error)
            return '', ''
        versions = [
            entry.get('vers') or entry.get('num', '')
            for entry in entries
            if not entry.get('yanked')
        ]
        return newest(version for version in versions if '-' not in version), ''
