"""The three signature generators that BitBake has built in.

src/plan/signature.ts computes the same hashes without Python. Both are tested against
test/vectors/task-hashes.json.
"""
from __future__ import annotations

import hashlib
import os
import re
from typing import Any, Iterable, Optional

from bakebox import release
from bb.data_smart import DataSmart
from bb.runqueue import mc_from_tid, split_tid_mcfn

_SHARED = (
    'basehash',
    'taskhash',
    'unihash',
    'runtaskdeps',
    'file_checksum_values',
    'taints',
    'tidtopn',
    'setscenetasks',
)


def build_pnid(mc: str, pn: str, taskname: str) -> str:
    return '%s%s:%s' % ('mc:%s:' % mc if mc else '', pn, taskname)


def checksum_name(path: str) -> str:
    """A file's name in a hash: `./b/c` for `/a/./b/c` in the listed directory /a, else `c`."""
    return './' + path.split('/./')[1] if '/./' in path else os.path.basename(path)


def _file_order(file: tuple[str, str]) -> str:
    path, checksum = file
    if not release.has('checksumsSortedByPath'):
        return checksum
    return checksum_name(path) if '/./' in path or release.has('checksumsSortedByName') else path


def in_hash_order(files: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """The names and checksums of files, in the order in which they are hashed."""
    is_named = release.has('checksumsNamed')
    return [
        (checksum_name(path) if is_named else os.path.basename(path), checksum)
        for path, checksum in sorted(files, key=_file_order)
    ]


def dependency_name(tid: str, pn: str) -> str:
    """What a dependency is sorted by in a hash.

    That is `zlib-native:do_fetch`, or in older releases `zlib/zlib.bb:do_fetch:virtual:native`.
    """
    multiconfig, recipe, task, _ = split_tid_mcfn(tid)
    if release.has('dependenciesSortedByName'):
        return build_pnid(multiconfig, pn, task)
    variant, _, file = recipe.partition('/')
    parts = (
        '/'.join(file.split('/')[-2:]),
        task,
        variant[:-1],
        multiconfig and 'mc:' + multiconfig,
    )
    return ':'.join(filter(None, parts))


class SignatureGenerator:
    name = 'noop'
    #: In releases before 2.4, a subclass sets this to count dependencies in other configurations.
    supports_multiconfig_datacaches = False

    def __init__(self, data: DataSmart) -> None:
        self.basehash: dict[str, str] = {}
        self.taskhash: dict[str, str] = {}
        self.unihash: dict[str, str] = {}
        self.runtaskdeps: dict[str, list[tuple[str, str]]] = {}
        self.file_checksum_values: dict[str, list[tuple[str, str]]] = {}
        self.taints: dict[str, str] = {}
        self.tidtopn: dict[str, str] = {}
        self.setscenetasks: set[str] = set()
        self.datacaches: Any = {}

    def setup_datacache(self, datacaches: Any) -> None:
        self.datacaches = datacaches

    def set_setscene_tasks(self, setscene_tasks: Iterable[str]) -> None:
        self.setscenetasks = set(setscene_tasks)

    def prep_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> None:
        self.runtaskdeps[tid] = [(dep, dep) for dep in deps]

    def get_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> str:
        self.taskhash[tid] = hashlib.sha256(tid.encode()).hexdigest()
        return self.taskhash[tid]

    def get_cached_unihash(self, tid: str) -> Optional[str]:
        return None

    def get_unihash(self, tid: str) -> str:
        return self.get_cached_unihash(tid) or self.taskhash[tid]

    def get_unihashes(self, tids: Iterable[str]) -> dict[str, str]:
        return {tid: self.get_unihash(tid) for tid in tids}

    def stampfile(self, stampbase: str, file_name: str, taskname: str, extrainfo: str) -> str:
        return '.'.join(filter(None, (stampbase, taskname, extrainfo)))

    def stampfile_base(self, mcfn: str) -> str:
        return str(self.datacaches[mc_from_tid(mcfn)].stamp[mcfn])

    def stampfile_mcfn(self, taskname: str, mcfn: str, extrainfo: bool = True) -> Optional[str]:
        extras = self.datacaches[mc_from_tid(mcfn)].stamp_extrainfo[mcfn] if extrainfo else {}
        base = self.stampfile_base(mcfn)
        extra = extras.get(taskname.removesuffix('_setscene'), '')
        return self.stampfile(base, mcfn, taskname, extra) if base else None

    def dump_sigtask(self, mcfn: str, task: str, stampbase: str, runtime: Any) -> None:
        """This generator has no signatures to write."""

    def dump_sigs(self, dataCache: Any, options: list[str]) -> None:
        """A subclass handles the options of -S here. The engine then writes the signatures."""

    def get_taskdata(self) -> tuple[Any, ...]:
        """The state that `set_taskdata` gives to the generator in a running task."""
        return tuple(getattr(self, name) for name in _SHARED)

    def set_taskdata(self, data: tuple[Any, ...]) -> None:
        vars(self).update(zip(_SHARED, data))


class SignatureGeneratorBasic(SignatureGenerator):
    name = 'basic'

    def __init__(self, data: DataSmart) -> None:
        super().__init__(data)
        ignored = (
            data.getVar('BB_BASEHASH_IGNORE_VARS') or data.getVar('BB_HASHBASE_WHITELIST') or ''
        )
        self.basehash_ignore_vars = set(ignored.split())
        self.taskhash_ignore_tasks: Optional[str] = None
        self.init_rundepcheck(data)

    def init_rundepcheck(self, data: DataSmart) -> None:
        self.taskhash_ignore_tasks = data.getVar('BB_TASKHASH_IGNORE_TASKS') or data.getVar(
            'BB_HASHTASK_WHITELIST'
        )

    def rundep_check(
        self, fn: str, recipename: str, task: str, dep: str, depname: str, dataCaches: Any
    ) -> bool:
        """Whether the dependency counts towards the hash."""
        pattern = self.taskhash_ignore_tasks
        return (
            not pattern or bool(re.search(pattern, recipename)) or not re.search(pattern, depname)
        )

    def prep_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> None:
        multiconfig, _, task, recipe = split_tid_mcfn(tid)
        cache = dataCaches[multiconfig]
        pn = self.tidtopn[tid] = cache.pkg_fn[recipe]
        self.basehash[tid] = cache.basetaskhash[tid]
        self.file_checksum_values[tid] = cache.checksums[tid]
        if cache.taints[tid]:
            self.taints[tid] = cache.taints[tid]
        names = dataCaches.names
        if not (self.supports_multiconfig_datacaches or release.has('otherConfigurationsHashed')):
            deps = [dep for dep in deps if mc_from_tid(dep) == multiconfig]
        self.runtaskdeps[tid] = [
            (names[dep][1], dep)
            for dep in deps
            if self.rundep_check(recipe, pn, task, dep, names[dep][0], dataCaches)
        ]

    def get_taskhash(self, tid: str, deps: Iterable[str], dataCaches: Any) -> str:
        files = in_hash_order(self.file_checksum_values[tid])
        parts = [
            self.basehash[tid],
            *(self.get_unihash(dep) for _, dep in sorted(self.runtaskdeps[tid])),
            *(name + checksum if name.startswith('./') else checksum for name, checksum in files),
            self.taints.get(tid, '').removeprefix('nostamp:'),
        ]
        self.taskhash[tid] = hashlib.sha256(
            ''.join(parts).encode(errors='surrogateescape')
        ).hexdigest()
        return self.taskhash[tid]

    def dump_sigtask(self, mcfn: str, task: str, stampbase: str, runtime: Any) -> None:
        from bb.siggen import sigdata

        tid = '%s:%s' % (mcfn, task)
        named = isinstance(runtime, str) and runtime.startswith('customfile')
        sigdata.write(
            self,
            tid,
            stampbase if named else '%s.%s.sigdata.%s' % (stampbase, task, self.get_unihash(tid)),
        )


class SignatureGeneratorBasicHash(SignatureGeneratorBasic):
    name = 'basichash'

    def get_stampfile_hash(self, tid: str) -> str:
        return self.get_unihash(tid)

    def stampfile(
        self, stampbase: str, file_name: str, taskname: str, extrainfo: str, clean: bool = False
    ) -> str:
        signature = (
            '*'
            if clean
            else self.get_stampfile_hash('%s:%s' % (file_name, taskname.removesuffix('_setscene')))
        )
        return '.'.join(filter(None, (stampbase, taskname, signature, extrainfo)))
