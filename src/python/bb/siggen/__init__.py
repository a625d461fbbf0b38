"""Signature generators for metadata to subclass.

A layer registers a subclass by making it an attribute of this module. The engine computes base
hashes and file checksums. A generator combines those into task hashes and names the stamps.
"""
from __future__ import annotations

import bb
from bb.data_smart import DataSmart
from bb.siggen.equivalence import SignatureGeneratorUniHashMixIn
from bb.siggen.generators import (
    SignatureGenerator,
    SignatureGeneratorBasic,
    SignatureGeneratorBasicHash,
    build_pnid,
)

__all__ = [
    'SignatureGenerator',
    'SignatureGeneratorBasic',
    'SignatureGeneratorBasicHash',
    'SignatureGeneratorUniHashMixIn',
    'build_pnid',
    'dump_this_task',
    'init',
]


def init(d: DataSmart) -> SignatureGenerator:
    wanted = d.getVar('BB_SIGNATURE_HANDLER') or 'noop'
    offered = {
        kind.name: kind
        for kind in reversed(list(globals().values()))
        if isinstance(kind, type) and issubclass(kind, SignatureGenerator)
    }
    if wanted not in offered:
        bb.fatal(
            'BB_SIGNATURE_HANDLER is "%s", but the handlers are %s. '
            'Choose one, or add its class to bb.siggen.' % (wanted, ', '.join(sorted(offered)))
        )
    return offered[wanted](d)


def dump_this_task(outfile: str, d: DataSmart) -> None:
    """Writes what the running task's signature is made of."""
    task = 'do_' + d.getVar('BB_CURRENTTASK')
    bb.parse.siggen.dump_sigtask(
        d.getVar('BB_FILENAME'), task, outfile, 'customfile:' + d.getVar('STAMP')
    )
