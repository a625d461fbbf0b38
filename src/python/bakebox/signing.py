"""Runs a signature generator over the task graph. src/plan/python-signing.ts is the other end."""
from __future__ import annotations

import os
import pickle
from collections import defaultdict
from typing import Any, Optional

import bb
import bb.siggen
from bakebox import host
from bakebox.channel import channel
from bb.data_smart import DataSmart
from bb.runqueue import fn_from_tid, mc_from_tid, split_tid_mcfn
from bb.siggen.generators import dependency_name


class _Cache:
    """What a generator may look up about one configuration: tables by recipe, or by task."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith('__'):
            raise AttributeError(name)
        return vars(self).setdefault(name, {})


class _Caches(dict[str, _Cache]):
    """A `_Cache` for each multiconfig.

    Generators older than multiconfig use this object as if it were one configuration's cache.
    """

    def __init__(self) -> None:
        #: For each task, its PN and the name by which it is sorted in a hash, such as
        #: `zlib:do_fetch`.
        self.names: dict[str, tuple[str, str]] = {}
        self.current = ''

    def __missing__(self, multiconfig: str) -> _Cache:
        return self.setdefault(multiconfig, _Cache())

    def __getattr__(self, name: str) -> Any:
        if name.startswith('__'):
            raise AttributeError(name)
        return getattr(self[self.current], name)


def _caches_of(recipes: list[dict[str, Any]], tasks: list[Any]) -> _Caches:
    caches = _Caches()
    for recipe in recipes:
        cache = caches[recipe['multiconfig']]
        runtime = {
            kind: defaultdict(list, {name: each[kind] for name, each in recipe['runtime'].items()})
            for kind in ('rdepends', 'rrecommends')
        }
        for table, value in dict(
            pkg_fn=recipe['pn'],
            pkg_pepvpr=tuple(recipe['version']),
            hashfn=recipe['hashFilename'],
            fn_provides=[recipe['pn'], *recipe['provides']],
            inherits=recipe['inherits'],
            stamp=recipe['stamp'],
            stampclean=recipe['stampClean'],
            stamp_extrainfo={},
            rundeps=runtime['rdepends'],
            runrecs=runtime['rrecommends'],
            sources=recipe['source'],
        ).items():
            getattr(cache, table)[recipe['id']] = value
    for tid, base_hash, _, files, taint, extra, _ in tasks:
        multiconfig, _, task, file = split_tid_mcfn(tid)
        cache = caches[multiconfig]
        cache.basetaskhash[tid] = base_hash
        cache.checksums[tid] = [tuple(entry) for entry in files]
        cache.taints[tid] = taint
        cache.stamp_extrainfo[file][task] = extra
        caches.names[tid] = (cache.pkg_fn[file], dependency_name(tid, cache.pkg_fn[file]))
    return caches


class _Graph:
    def __init__(self, generator: Any, caches: _Caches, tasks: list[Any]) -> None:
        self.generator = generator
        self.caches = caches
        self.index = {row[0]: at for at, row in enumerate(tasks)}
        self.dependencies = {row[0]: {tasks[at][0] for at in row[2]} for row in tasks}
        self.hashes: dict[str, tuple[str, str]] = {}
        # Tasks are grouped by depth. Those at one depth do not depend on each other, so their
        # unihashes can be looked up in one request to the equivalence server.
        depths: list[int] = []
        self.levels: dict[int, list[str]] = defaultdict(list)
        for row in tasks:
            depths.append(1 + max((depths[at] for at in row[2]), default=0))
            self.levels[depths[-1]].append(row[0])

    def sign(
        self, changed: Optional[set[str]], in_place: frozenset[str] = frozenset()
    ) -> list[Any]:
        """Signs every task, or those downstream of the changed ones."""
        generator = self.generator
        rows = []
        for depth in sorted(self.levels):
            level = [
                tid
                for tid in self.levels[depth]
                if changed is None or not changed.isdisjoint(self.dependencies[tid])
            ]
            taskhashes, kept = {}, {}
            for tid in level:
                self.caches.current = mc_from_tid(tid)
                if changed is None:
                    generator.prep_taskhash(tid, self.dependencies[tid], self.caches)
                taskhashes[tid] = generator.taskhash[tid] = generator.get_taskhash(
                    tid, self.dependencies[tid], self.caches
                )
                if (
                    tid in in_place
                    and tid in generator.setscenetasks
                    and taskhashes[tid] != self.hashes[tid][0]
                ):
                    kept[tid] = self.hashes[tid][1]
            if kept:
                generator.keep_unihashes(kept)
            for tid, unihash in generator.get_unihashes(level).items():
                if changed is not None and unihash != self.hashes[tid][1]:
                    changed.add(tid)
                rows.append(self.row(tid, taskhashes[tid], unihash))
        return rows

    def row(self, tid: str, taskhash: str, unihash: str) -> list[Any]:
        self.hashes[tid] = (taskhash, unihash)
        recipe, _, task = tid.rpartition(':')
        markers = [
            self.generator.stampfile_mcfn(name, recipe) for name in (task, task + '_setscene')
        ]
        counted = [self.index[dependency] for _, dependency in self.generator.runtaskdeps[tid]]
        return [self.index[tid], taskhash, unihash, counted, *markers]


_graph: _Graph


def sign(
    handle: int, recipes: list[dict[str, Any]], tasks: list[Any], virtuals: list[Any]
) -> list[Any]:
    global _graph
    generator: Any = bb.siggen.init(DataSmart(handle))
    setattr(bb.parse, 'siggen', generator)
    caches = _caches_of(recipes, tasks)
    generator.setup_datacache(caches)
    generator.set_setscene_tasks(row[0] for row in tasks if row[6])
    for multiconfig, chosen in virtuals if hasattr(generator, 'tasks_resolved') else ():
        generator.tasks_resolved(
            {name: file for name, file, _ in chosen},
            {name: pn for name, _, pn in chosen},
            caches[multiconfig],
        )
    _graph = _Graph(generator, caches, tasks)
    return _graph.sign(None)


def equate(handle: int, tid: str, unihash: str, in_place: list[str]) -> list[Any]:
    """Gives a task a new unihash, and signs again the tasks that depend on it."""
    _graph.generator.set_unihash(tid, unihash)
    return [
        _graph.row(tid, _graph.hashes[tid][0], unihash),
        *_graph.sign({tid}, frozenset(in_place)),
    ]


def dump(handle: int, options: list[str]) -> None:
    """Writes each task's signature data, for -S."""
    from bb.siggen import sigdata

    generator = _graph.generator
    generator.dump_sigs(_graph.caches, options)
    by_recipe = defaultdict(list)
    for tid in _graph.index:
        by_recipe[fn_from_tid(tid)].append(tid.rpartition(':')[2])
    for recipe, tasks in by_recipe.items():
        with sigdata.batch():
            for task in tasks if generator.stampfile_base(recipe) else ():
                generator.dump_sigtask(recipe, task, generator.stampfile_base(recipe), True)


def state(handle: int) -> str:
    """Saves the generator's state in a file that tasks can read, and returns its name.

    That is much faster than sending the state to each task.
    """
    name = 'signatures.' + os.urandom(6).hex()
    with open(channel.shared_path(name), 'wb') as file:
        pickle.dump((_graph.generator.get_taskdata(), _graph.caches), file, 4)
    return name


def generator_for_task(d: DataSmart) -> Any:
    with open(channel.shared_path(host.ask('signatureState')), 'rb') as file:
        data, caches = pickle.load(file)
    generator = bb.siggen.init(d)
    generator.set_taskdata(data)
    generator.setup_datacache(caches)
    return generator
