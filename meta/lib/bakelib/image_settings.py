"""The IMAGE_ variables, checked and put in the words of an OCI configuration."""
from __future__ import annotations

import os
import re
import shlex
from typing import TYPE_CHECKING, Any

import bakelib.elf
import bakelib.rootfs
import bb

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


def words_of(name: str, value: str) -> list[str]:
    if value.lstrip().startswith(('["', '[ "', "['")):
        raise bb.BBHandledException(f'{name} is a list in brackets. Write its words as in a shell: "program \'a b\'".')
    try:
        return shlex.split(value)
    except ValueError as error:
        raise bb.BBHandledException(f'cannot read {name}: {str(error).lower()}. Quote words as in a shell.') from None


def assignments_of(name: str, value: str) -> dict[str, str]:
    found = {}
    for word in words_of(name, value):
        key, equals, found[key] = word.partition('=')
        if not key or not equals:
            raise bb.BBHandledException(f'{name} has "{word}". Write NAME=VALUE, in single quotes if it has spaces.')
    return found


def ports_of(value: str) -> dict[str, dict[str, str]]:
    ports: dict[str, dict[str, str]] = {}
    for word in value.split():
        match = re.fullmatch(r'([0-9]{1,5})(/(?:tcp|udp|sctp))?', word)
        if not match or not 0 < int(match[1]) < 65536:
            raise bb.BBHandledException(f'IMAGE_PORTS has "{word}". Write a port as 8080 or 53/udp.')
        ports[f'{int(match[1])}{match[2] or "/tcp"}'] = {}
    return ports


def reference_of(d: DataSmart) -> str:
    repository = re.sub('[^a-z0-9]+', '-', d.getVar('PN').lower()).strip('-')
    version = re.sub(r'^[.-]|[^\w.-]', '_', d.getVar('PV'), flags=re.ASCII)[:128]
    written: str = d.getVar('IMAGE_TAG').strip() or repository
    part = r'[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*'
    match = re.fullmatch(rf'(?:[\w.-]+(?::\d+)?/)?{part}(?:/{part})*(:\w[\w.-]{{0,127}})?', written, re.ASCII)
    if not match:
        raise bb.BBHandledException(f'IMAGE_TAG is "{written}". Write NAME or NAME:TAG, with the name in lower case.')
    return written if match[1] else f'{written}:{version}'


def settings_of(d: DataSmart) -> dict[str, Any]:
    environment = {'PATH': '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
                   **assignments_of('IMAGE_ENV', d.getVar('IMAGE_ENV'))}
    labels = {'org.opencontainers.image.title': d.getVar('PN'), 'org.opencontainers.image.version': d.getVar('PV'),
              **assignments_of('IMAGE_LABELS', d.getVar('IMAGE_LABELS'))}
    directory = d.getVar('IMAGE_WORKDIR').strip()
    if directory and not directory.startswith('/'):
        raise bb.BBHandledException(f'IMAGE_WORKDIR is "{directory}". Give an absolute path.')
    settings = {
        'Entrypoint': words_of('IMAGE_ENTRYPOINT', d.getVar('IMAGE_ENTRYPOINT')),
        'Cmd': words_of('IMAGE_CMD', d.getVar('IMAGE_CMD')),
        'Env': [f'{name}={value}' for name, value in environment.items()],
        'Labels': labels,
        'ExposedPorts': ports_of(d.getVar('IMAGE_PORTS')),
        'User': d.getVar('IMAGE_USER').strip(),
        'WorkingDir': directory,
    }
    return {name: value for name, value in settings.items() if value}


def check_program(tree: bakelib.rootfs.Tree, settings: dict[str, Any]) -> None:
    """An engine would say only "no such file or directory", and not until the image runs."""
    variable, words = ('IMAGE_ENTRYPOINT', settings['Entrypoint']) if 'Entrypoint' in settings else (
        'IMAGE_CMD', settings.get('Cmd'))
    if not words:
        return
    search = settings['Env'][0].removeprefix('PATH=').split(':')
    directories = [settings.get('WorkingDir', '/')] if '/' in words[0] else search
    items = (bakelib.rootfs.file_at(tree, os.path.join(directory, words[0])) for directory in directories)
    content = next((bakelib.rootfs.content_of(item) for item in items if item and item.info.mode & 0o111), None)
    if not content:
        raise bb.BBHandledException(
            f'{variable} runs {words[0]}, which is not an executable file of the image. Add its recipe to '
            'IMAGE_INSTALL, or name a program of the toolchain\'s image in IMAGE_SYSTEM_FILES.')
    needs = bakelib.elf.needs_of(content)
    if needs and needs.interpreter and not bakelib.rootfs.file_at(tree, needs.interpreter):
        raise bb.BBHandledException(
            f'{variable} runs {words[0]}, which is loaded by {needs.interpreter}, which is not in the image. '
            'Link it statically, add the recipe of its C library, or set IMAGE_SYSTEM_LIBRARIES = "1".')
    content.seek(0)
    script = re.match(r'#!\s*(\S+)', content.readline(256).decode(errors='replace'))
    if script and not bakelib.rootfs.file_at(tree, script[1]):
        raise bb.BBHandledException(
            f'{variable} runs {words[0]}, a script for {script[1]}, which is not in the image. '
            f'Add its recipe to IMAGE_INSTALL, or set IMAGE_SYSTEM_FILES += "{script[1]}".')
