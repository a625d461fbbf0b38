"""do_populate_runtime: what a recipe installed, packed for images, with the names that tie it to other recipes."""
from __future__ import annotations

import json
import os
import stat
from typing import TYPE_CHECKING

import bakelib.system
import bb.utils
from bb.fetch2 import dialect

if TYPE_CHECKING:
    from tarfile import TarFile, TarInfo

    from bb.data_smart import DataSmart


def names_in(d: DataSmart, *variables: str) -> list[str]:
    return sorted({name for variable in variables for name in bb.utils.explode_deps(d.getVar(variable) or '')})


def names(d: DataSmart) -> str:
    """As JSON. All of a recipe's packages are one here, since nothing splits ${D}."""
    packages = sorted({d.getVar('PN'), *d.getVar('PACKAGES').split()})
    suffixes = ['', *(('_' if dialect.is_legacy() else ':') + package for package in packages)]
    return json.dumps({
        'provides': names_in(d, 'PROVIDES'),
        'depends': names_in(d, 'DEPENDS'),
        'packages': packages + names_in(d, *(f'RPROVIDES{suffix}' for suffix in suffixes)),
        'patterns': (d.getVar('PACKAGES_DYNAMIC') or '').split(),
        'requires': names_in(d, *(name + suffix for name in ('RDEPENDS', 'RRECOMMENDS') for suffix in suffixes)),
    })


def paths_below(directory: str) -> list[str]:
    return sorted(os.path.join(parent, name) for parent, directories, files in os.walk(directory)
                  for name in directories + files)


def anonymous(info: TarInfo) -> TarInfo:
    info.uid = info.gid = info.mtime = 0
    info.uname = info.gname = ''
    return info


def new_archive(path: str, dereference: bool = False) -> TarFile:
    import tarfile
    return tarfile.open(path, 'w', format=tarfile.PAX_FORMAT, encoding='utf-8', dereference=dereference)


def stage(d: DataSmart) -> None:
    image, home = d.getVar('D'), os.path.join(d.getVar('RUNTIME_DESTDIR'), d.getVar('PN'))
    os.makedirs(home)
    installed = paths_below(image)
    with new_archive(f'{home}/files.tar') as archive:
        for path in installed:
            archive.add(path, os.path.relpath(path, image), recursive=False, filter=anonymous)
    requested = bakelib.system.requested_files(d.getVar('IMAGE_SYSTEM_FILES').split())
    programs = [path for path in installed if stat.S_ISREG(os.lstat(path).st_mode)]
    libraries, sources = bakelib.system.libraries_for(programs + requested)
    sources.update({path: path for path in requested})
    with new_archive(f'{home}/system.tar', dereference=True) as archive:
        for place, source in sorted(sources.items()):
            archive.add(source, place[1:], filter=anonymous)
    packages = bakelib.system.packages_of(sorted(sources.values()))
    record = {
        **json.loads(d.getVar('BAKEBOX_RUNTIME_NAMES')),
        'version': 1,
        'name': d.getVar('PN'),
        'libraries': libraries,
        'requested': requested,
        'system': {place: {'sha256': bb.utils.sha256_file(source), 'package': packages.get(source)}
                   for place, source in sources.items()},
    }
    with open(f'{home}/recipe.json', 'w') as file:
        json.dump(record, file, sort_keys=True)
