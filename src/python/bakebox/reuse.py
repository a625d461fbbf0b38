"""Lets one process run several tasks in turn, since a fork costs more than a small task.

That is safe only if all the Python that the process has run is pure, or is Bakebox's own, whose
state is reset here.
"""
from __future__ import annotations

import gc
import os
import re
from typing import Optional

import bb
from bakebox import logs, namespace, values
from bakebox.channel import channel
from bb.data_smart import DataSmart

_EXPORTED = re.compile(
    r"def \w+\(d\):\s+# Export function set\s+bb\.build\.exec_func\('\w+', d\)\s*"
)


class Baseline:
    """A session's process as it was before its first task."""

    def __init__(self) -> None:
        self.output = os.dup(2)
        self.descriptors = _descriptors()
        self.priority = os.getpriority(os.PRIO_PROCESS, 0)

    def restore(self, own_layer: Optional[str]) -> bool:
        """Resets the process for another task. Returns False if it must exit instead."""
        if (
            not _ran_only_safe_code(own_layer)
            or os.getpriority(os.PRIO_PROCESS, 0) != self.priority
        ):
            return False
        bb.parse.enter_task(None)
        while namespace.DEFINED:
            namespace.GLOBALS.pop(namespace.DEFINED.pop(), None)
        values.forget_objects()
        logs.leave_task()
        gc.collect()
        # A datastore that is still referenced would be released later, when its handle may belong
        # to another task's datastore.
        if any(type(thing) is DataSmart for thing in gc.get_objects()):
            return False
        channel.reset()
        for descriptor in _descriptors() - self.descriptors:
            os.close(descriptor)
        os.dup2(self.output, 1)
        os.dup2(self.output, 2)
        return True


def _ran_only_safe_code(own_layer: Optional[str]) -> bool:
    """Whether no Python has run that could affect a later task.

    With the built-in layer (`own_layer`) each recipe has its own container, so an impure expression
    can affect only its own recipe, and is allowed.
    """
    if not own_layer:
        return not namespace.built and not namespace.has_side_effects
    return all(
        file.startswith(own_layer + '/') or _EXPORTED.fullmatch(source)
        for file, source in namespace.built
    )


def _descriptors() -> set[int]:
    """The open file descriptors, except the one that is used to list them."""
    return {
        int(name)
        for name in os.listdir('/proc/self/fd')
        if os.path.lexists('/proc/self/fd/' + name)
    }
