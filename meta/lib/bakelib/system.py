"""The files of the toolchain's image that a recipe's programs cannot run without."""
from __future__ import annotations

import glob
import os
import shutil
from typing import Optional

import bakelib.elf
import bb


def needs_of_file(path: str) -> Optional[bakelib.elf.Needs]:
    if not os.path.isfile(path):
        return None
    with open(path, 'rb') as file:
        return bakelib.elf.needs_of(file)


def search_path() -> list[str]:
    listed = []
    for name in sorted(glob.glob('/etc/ld.so.conf.d/*.conf')):
        with open(name) as file:
            listed += [line.strip() for line in file if line.startswith('/')]
    return [*listed, '/lib64', '/usr/lib64', '/lib', '/usr/lib', '/usr/local/lib64', '/usr/local/lib']


def find_library(name: str, machine: bytes, directories: list[str]) -> Optional[str]:
    for path in (os.path.join(directory, name) for directory in directories):
        needs = needs_of_file(path)
        if needs and needs.machine == machine:
            return path
    return None


def libraries_for(programs: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """By the name that a program asks for: where the library is to go. And by that place: where it is now.

    All go beside the C library, where the loader looks without a cache or configuration. It is one of them, and a
    program asks for it by its path.
    """
    directories = search_path()
    places: dict[str, str] = {}
    sources: dict[str, str] = {}
    pending = list(programs)
    while pending:
        needs = needs_of_file(pending.pop())
        if not needs:
            continue
        for name in sorted({needs.interpreter, *needs.libraries} - {'', *places}):
            source = find_library(name, needs.machine, [*needs.search_path, *directories])
            if source and not source.startswith('/bakebox/'):
                libc = find_library('libc.so.6', needs.machine, directories)
                home = os.path.dirname(os.path.realpath(libc)) if libc else '/usr/lib'
                places[name] = os.path.join(home, os.path.basename(name))
                sources[places[name]] = source
                pending.append(source)
    return places, sources


def requested_files(names: list[str]) -> list[str]:
    """IMAGE_SYSTEM_FILES, with the files of each directory."""
    found = []
    for name in names:
        if not name.startswith('/') or not os.path.exists(name):
            raise bb.BBHandledException(
                f'IMAGE_SYSTEM_FILES names {name}, which the image that builds this recipe does not have. '
                'Give the absolute path of one of its files or directories.')
        below = [os.path.join(parent, child) for parent, _, children in os.walk(name) for child in children]
        found += [os.path.normpath(path) for path in sorted([name, *below]) if os.path.isfile(path)]
    return found


def query_packages(*arguments: str) -> list[str]:
    import subprocess
    result = subprocess.run(['dpkg-query', *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    return result.stdout.splitlines()


def packages_of(files: list[str]) -> dict[str, dict[str, str]]:
    """The Debian package of each file, where the image knows it."""
    if not files or not shutil.which('dpkg-query') or not os.path.exists('/var/lib/dpkg/status'):
        return {}
    # A package may list under /lib what is really under /usr/lib.
    spellings = {path: file for file in files for real in [os.path.realpath(file)]
                 for path in (real, real.removeprefix('/usr'))}
    lines = (line.partition(': ') for line in query_packages('--search', *spellings))
    owners = {spellings[path]: name for name, _, path in lines if path in spellings and ' ' not in name}
    if not owners:
        return {}
    fields = '${binary:Package} ${Package} ${Version} ${Architecture}\n'
    rows = (line.split() for line in query_packages('--show', f'--showformat={fields}', *set(owners.values())))
    known = {key: {'name': name, 'version': version, 'architecture': architecture, 'distribution': distribution()}
             for key, name, version, architecture in rows}
    return {file: known[name] for file, name in owners.items() if name in known}


def distribution() -> str:
    try:
        with open('/etc/os-release') as file:
            return next((line[3:].strip('"\n') for line in file if line.startswith('ID=')), 'debian')
    except FileNotFoundError:
        return 'debian'
