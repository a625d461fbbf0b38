"""Hash equivalence.

A task whose output equals that of an earlier run takes that run's hash (the unihash), so the tasks
that depend on it need not run again.
"""
from __future__ import annotations

import importlib
import os
from typing import IO, TYPE_CHECKING, Any, Iterable, Optional

import bb
from bakebox import functions, host, namespace
from bb.data_smart import DataSmart

if TYPE_CHECKING:
    from bb.siggen.generators import SignatureGenerator as _Generator
else:
    _Generator = object


def _report_details(task: str, sigfile: IO[bytes], d: DataSmart) -> dict[str, str]:
    """Extra facts for the server to store, which help to find out why two outputs differ."""
    details = {'owner': d.getVar('SSTATE_HASHEQUIV_OWNER')}
    if d.getVar('SSTATE_HASHEQUIV_REPORT_TASKDATA') == '1':
        sigfile.seek(0)
        details.update(
            {name: d.getVar(name) for name in ('PN', 'PV', 'PR')},
            task=task,
            outhash_siginfo=sigfile.read().decode(errors='replace'),
        )
    return {name: value for name, value in details.items() if value}


class SignatureGeneratorUniHashMixIn(_Generator):
    """Adds hash equivalence to a generator, which must set `server` and `method`.

    The engine keeps the database, or talks to the server.
    """

    server: str
    method: str

    def __init__(self, data: DataSmart) -> None:
        self.extramethod: dict[str, str] = {}
        self.username: Optional[str] = None
        self.password: Optional[str] = None
        #: For each task, the task hash that was looked up and the answer.
        self.unitaskhashes: dict[str, tuple[str, str]] = {}
        super().__init__(data)

    def get_taskdata(self) -> tuple[Any, ...]:
        return (self.extramethod, self.unitaskhashes, *super().get_taskdata())

    def set_taskdata(self, data: tuple[Any, ...]) -> None:
        self.extramethod, self.unitaskhashes = data[:2]
        super().set_taskdata(data[2:])

    def _ask(self, action: str, **details: Any) -> Any:
        login = (
            dict(username=self.username, password=self.password)
            if self.username and self.password
            else None
        )
        return host.ask('equivalence', server=self.server, login=login, action=action, **details)

    def _task_key(self, tid: str) -> dict[str, str]:
        return dict(method=self.method + self.extramethod.get(tid, ''), taskHash=self.taskhash[tid])

    def set_unihash(self, tid: str, unihash: str) -> None:
        self.unitaskhashes[tid] = (self.taskhash[tid], unihash)
        self.unihash[tid] = unihash

    def get_cached_unihash(self, tid: str) -> Optional[str]:
        if tid not in self.setscenetasks:
            return self.taskhash[tid]
        asked, unihash = self.unitaskhashes.get(tid, ('', ''))
        return unihash if asked == self.taskhash[tid] else None

    def get_unihash(self, tid: str) -> str:
        return self.get_cached_unihash(tid) or self.get_unihashes([tid])[tid]

    def get_unihashes(self, tids: Iterable[str]) -> dict[str, str]:
        known = {tid: self.get_cached_unihash(tid) for tid in tids}
        unknown = [tid for tid, unihash in known.items() if not unihash]
        if unknown:
            answers = self._ask('lookUp', tasks=[self._task_key(tid) for tid in unknown])
            for tid, unihash in zip(unknown, answers):
                self.set_unihash(tid, unihash or self.taskhash[tid])
        return {tid: unihash or self.unihash[tid] for tid, unihash in known.items()}

    def report_unihash(self, path: str, task: str, d: DataSmart) -> None:
        """Hashes the running task's output, in the directory `path`, and reports it."""
        tid = '%s:do_%s' % (d.getVar('BB_FILENAME'), task)
        taskhash, unihash = d.getVar('BB_TASKHASH'), d.getVar('BB_UNIHASH')
        if tid not in self.setscenetasks or taskhash != self.taskhash[tid]:
            return  # Its signature is locked.
        module, _, name = self.method.rpartition('.')
        hash_output = (
            getattr(importlib.import_module(module), name) if module else namespace.GLOBALS[name]
        )
        listing = 'depsig.do_%s.%d' % (task, functions.file_number)
        with open(os.path.join(d.getVar('T'), listing), 'w+b') as sigfile:
            outhash = hash_output(path, sigfile, task, d)
            details = _report_details(task, sigfile, d)
        functions.link(listing, os.path.join(d.getVar('T'), 'depsig.do_' + task))
        found = self._ask(
            'report',
            report=dict(self._task_key(tid), outputHash=outhash, unihash=unihash, details=details),
        )
        if found != unihash:
            bb.note(
                'The output equals that of an earlier run, so its hash %s replaces %s'
                % (found, unihash)
            )
            self.set_unihash(tid, found)
            d.setVar('BB_UNIHASH', found)
            host.ask('reportUnihash', unihash=found)

    def keep_unihashes(self, unihashes: dict[str, str]) -> None:
        """Records that tasks which are already done keep their unihashes under new task hashes."""
        wanted = [dict(self._task_key(tid), unihash=unihash) for tid, unihash in unihashes.items()]
        for tid, unihash in zip(unihashes, self._ask('equate', wanted=wanted)):
            self.set_unihash(tid, unihash)
