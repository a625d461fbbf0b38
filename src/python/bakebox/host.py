"""Requests for what only the engine has: the network, pinned revisions, the task graph."""
from __future__ import annotations

from typing import Any, Optional, Sequence

import bb
from bakebox.channel import channel

_settings: dict[str, Any] = {}


def configure(settings: dict[str, Any]) -> None:
    _settings.clear()
    _settings.update(settings)


def ask(question: str, **details: Any) -> Any:
    """Puts a question to the engine's main thread; src/metadata/protocol.ts lists them."""
    return channel.request('ask', dict(details, question=question))


def has_network() -> bool:
    """Whether this process may use the network itself. Always true outside a container."""
    return bool(_settings.get('network', not channel.is_open))


def in_task() -> bool:
    return bool(_settings.get('in_task'))


def may_use_fetch_container() -> bool:
    """Whether a fetch container may download on behalf of this process.

    That is for event handlers and hash checks, which cannot have a [network] flag as tasks can.
    """
    return not has_network() and not in_task()


def access_environment() -> dict[str, str]:
    """Proxies, the SSH agent and the like, which only fetch containers are given."""
    return dict(_settings.get('access', {}))


def run_networked(
    argv: list[str],
    env: dict[str, str],
    cwd: Optional[str] = None,
    paths: Sequence[str] = (),
    image: Optional[str] = None,
) -> tuple[int, str, str]:
    """Runs a command in a fetch container, and returns its status, stdout and stderr.

    `paths` are mounted there read-only.
    """
    result = ask('runNetworked', argv=list(argv), env=env, cwd=cwd, paths=list(paths), image=image)
    return result['code'], result['stdout'], result['stderr']


def fetch_in_container(handle: int, action: str, urls: Sequence[str]) -> Optional[str]:
    """Has a fetch container download or check URLs. Returns the reason if that fails."""
    ticket = channel.command('startFetch', handle, action, list(urls))
    reason: Optional[str] = channel.wait_for('awaitFetch', ticket)
    return reason


class StartAgain(BaseException):
    """Ends a task so that others can run first. A layer's `except Exception` lets it pass."""


def fetch_again(url: str) -> None:
    """Ends this task, if the engine agrees to run do_fetch and then to start the task again."""
    if in_task() and ask('fetchAgain', url=url):
        raise StartAgain('A download is missing or damaged. This task starts again after do_fetch.')


def confirm_work(tasks: list[str], is_exact: bool) -> None:
    """Says whose work the work directory holds, and ends this task if it needs others' too.

    `is_exact` is false if the directory may hold something else as well.
    """
    if not ask('confirmWork', tasks=tasks, isExact=is_exact):
        raise StartAgain(
            'The work directory lacks the work of earlier tasks, which run again first.'
        )


def report_work(file: str, was_idle: bool) -> None:
    """Names a file that exists for as long as the work directory holds this task's work.

    `was_idle` is true if the task is known to have changed nothing there, nor any output.
    """
    ask('reportWork', file=file, wasIdle=was_idle)


def tasks_behind_result() -> Optional[list[str]]:
    """The recipe's tasks in this build. None unless this task leads to a result that is cached."""
    tasks: Optional[list[str]] = ask('tasksBehindResult')
    return tasks


def is_fetching_again() -> bool:
    """Whether this is a do_fetch that runs because a later task could not use a download."""
    return bool(_settings.get('fetching_again'))


def has_given_up_on(server: str) -> bool:
    """Whether a mirror has failed so often in this build that it is no longer asked."""
    return channel.is_open and bool(ask('hasGivenUpOnMirror', server=server))


def report_mirror(server: str, action: str, failure: Optional[str]) -> None:
    if channel.is_open:
        ask('reportMirror', server=server, action=action, failure=failure)


def pinned_revision(key: str) -> Optional[str]:
    """A floating source's revision, from the lock file or an earlier look-up in this build."""
    revision: Optional[str] = ask('pinnedRevision', key=key) if channel.is_open else None
    return revision


def record_revision(key: str, revision: str) -> None:
    if channel.is_open:
        ask('recordRevision', key=key, revision=revision)


def task_dependency_data() -> dict[str, Any]:
    """BB_TASKDEPDATA: the running task and everything that it depends on."""
    return {
        task: bb.TaskData(
            pn, name, file, set(dependencies), provides, taskhash, unihash, hashfn, set(hashed)
        )
        for task, pn, name, file, dependencies, provides, taskhash, unihash, hashfn, hashed in ask(
            'taskDependencies'
        )
    }
