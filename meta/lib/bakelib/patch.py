"""do_patch: applies the patches in SRC_URI, in order."""
from __future__ import annotations

import os
from typing import TYPE_CHECKING

import bb.fetch2
from bb.fetch2 import archive

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2 import FetchData


def unpacked_name(ud: FetchData) -> str:
    """Where do_unpack put the file, relative to UNPACKDIR."""
    name = os.path.basename(ud.localpath or ud.path)
    if archive.is_only_compressed(name) and ud.flag('unpack', True):
        return str(os.path.splitext(name)[0])
    return str(os.path.join(ud.parm.get('subdir', ''), ud.path.strip('/') if ud.type == 'file' else name))


def is_patch(ud: FetchData) -> bool:
    return ud.flag('apply', unpacked_name(ud).endswith(('.patch', '.diff')))


def apply_all(d: DataSmart) -> None:
    # Version control is never a patch, and its data might have to ask a server.
    signs = ('.patch', '.diff', 'apply=')
    urls = [url for url in (d.getVar('SRC_URI') or '').split() if any(sign in url for sign in signs)]
    for ud in filter(is_patch, (bb.fetch2.FetchData(url, d) for url in urls)):
        level = ud.parm.get('striplevel', ud.parm.get('pnum', '1'))
        directory = os.path.join(d.getVar('S'), ud.parm.get('patchdir', ''))
        if not level.isdigit():
            raise bb.BBHandledException(f'{ud.url}: striplevel must be a whole number')
        if not os.path.isdir(directory):
            raise bb.BBHandledException(f'{ud.url}: patchdir is {directory}, which does not exist')
        apply(os.path.join(d.getVar('UNPACKDIR'), unpacked_name(ud)), directory, level)


def run_patch(file: str, directory: str, *options: str) -> tuple[bool, str]:
    import subprocess
    command = ['patch', '--batch', '--forward', '--no-backup-if-mismatch', f'--input={file}', *options]
    try:
        result = subprocess.run(command, cwd=directory, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, errors='replace')
    except FileNotFoundError:
        raise bb.BBHandledException('the image has no patch. Add it, or set do_patch[image] = "default".') from None
    return result.returncode == 0, result.stdout


def apply(file: str, directory: str, level: str) -> None:
    name, options = os.path.basename(file), [f'--strip={level}']
    with open(file, 'rb') as content:
        # Left to itself, patch drops the carriage returns of such a file, even if its target has them too.
        if b'\r\n' in content.read() and run_patch(file, directory, *options, '--binary', '--dry-run')[0]:
            options.append('--binary')
    applied, output = run_patch(file, directory, *options)
    print(f'Applying {name}\n{output}', end='', flush=True)
    if not applied:
        raise bb.BBHandledException(f'{name} does not apply in {directory}: {explain(output, level)}')


def explain(output: str, level: str) -> str:
    if 'different line endings' in output:
        return 'it and the file that it changes have different line endings (CRLF and LF). Convert one of them.'
    if "can't find file to patch" in output or 'No file to patch' in output:
        return f'a file that it changes is not there. Check S, ;patchdir= and ;striplevel= (now {level}).'
    if 'previously applied' in output:
        return 'the sources have its changes already. Remove it from SRC_URI.'
    if 'Only garbage' in output or 'malformed patch' in output:
        return 'it is not a valid patch. If it is only to be unpacked, add ;apply=no.'
    return 'the sources differ from what it expects. Refresh it.'
