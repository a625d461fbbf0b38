"""Writes `.sigdata` and `.siginfo` files as bitbake-diffsigs reads them."""
from __future__ import annotations

import contextlib
import json
import os
import pickle
import shutil
import subprocess
from typing import TYPE_CHECKING, Any, Iterable, Iterator, Optional

from bakebox import release
from bakebox.channel import channel
from bb.runqueue import split_tid_mcfn
from bb.siggen.generators import in_hash_order

if TYPE_CHECKING:
    from bb.siggen.generators import SignatureGeneratorBasic

#: While a batch is open, the files that wait to be compressed, by their temporary names.
_waiting: Optional[dict[str, str]] = None
_BLOCK = 128 * 1024


def _as_set(items: Iterable[str]) -> object:
    return {'_set_object': sorted(items)} if release.has('jsonSignatureFiles') else set(items)


def _describe(generator: SignatureGeneratorBasic, tid: str) -> dict[str, Any]:
    multiconfig, _, task, recipe = split_tid_mcfn(tid)
    text, inputs = channel.request(
        'signatureInputs', generator.datacaches[multiconfig].sources[recipe], task
    )
    by_name = release.has('dependenciesSortedByName')
    dependencies = [
        (name if by_name else other, other) for name, other in sorted(generator.runtaskdeps[tid])
    ]
    ignored_names, ignored_tasks = (
        ('basehash_ignore_vars', 'taskhash_ignore_tasks')
        if release.has('renamedVariablesRefused')
        else ('basewhitelist', 'taskwhitelist')
    )
    used = sorted(name for name, _, _ in inputs)
    data = {
        'task': task,
        'basehash': generator.basehash[tid],
        'taskhash': generator.taskhash[tid],
        'unihash': generator.get_unihash(tid),
        ignored_names: _as_set(generator.basehash_ignore_vars),
        ignored_tasks: generator.taskhash_ignore_tasks,
        'taskdeps': _as_set(used) if by_name else used,
        'gendeps': {name: _as_set(needs) for name, _, needs in inputs},
        'varvals': {task: text, **{name: value for name, value, _ in inputs}},
        'runtaskdeps': [name for name, _ in dependencies],
        'runtaskhashes': {
            name: generator.get_unihash(dependency) for name, dependency in dependencies
        },
        'file_checksum_values': in_hash_order(generator.file_checksum_values[tid]),
    }
    return dict(data, taint=generator.taints[tid]) if tid in generator.taints else data


def _stored_frame(data: bytes) -> bytes:
    """A zstd frame of uncompressed blocks, for images with no zstd program."""
    starts = range(0, len(data) or 1, _BLOCK)
    blocks = [
        ((len(block) << 3) | (start == starts[-1])).to_bytes(3, 'little') + block
        for start in starts
        for block in [data[start : start + _BLOCK]]
    ]
    return b'\x28\xb5\x2f\xfd\x00\x38' + b''.join(blocks)


def _finish(files: dict[str, str]) -> None:
    """Compresses each temporary file, and renames it to its final path."""
    program = shutil.which('zstd', path=os.environ.get('PATH', '') + os.pathsep + os.defpath)
    if program and files:
        subprocess.run([program, '-q', '-f', '--rm', '--', *files], check=True)
    for temporary, path in files.items():
        if not program:
            with open(temporary, 'rb') as plain, open(temporary + '.zst', 'wb') as framed:
                framed.write(_stored_frame(plain.read()))
            os.unlink(temporary)
        os.chmod(temporary + '.zst', 0o664)
        os.rename(temporary + '.zst', path)


def write(generator: SignatureGeneratorBasic, tid: str, path: str) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    temporary = os.path.join(os.path.dirname(path), 'sigtask.' + os.urandom(6).hex())
    if not release.has('jsonSignatureFiles'):
        with open(temporary, 'wb') as binary:
            pickle.dump(_describe(generator, tid), binary, 4)
        os.chmod(temporary, 0o664)
        os.rename(temporary, path)
        return
    with open(temporary, 'w') as file:
        file.write(json.dumps(_describe(generator, tid), sort_keys=True, separators=(',', ':')))
    if _waiting is None:
        _finish({temporary: path})
    else:
        _waiting[temporary] = path


@contextlib.contextmanager
def batch() -> Iterator[None]:
    """Compresses all the files written inside the `with` block with one run of zstd."""
    global _waiting
    files = _waiting = {}
    try:
        yield
    finally:
        _waiting = None
        _finish(files)
